// What the page says of a run, with no browser.

import { expect, test } from 'vitest';
import { readLessons } from '../../scripts/site/lessons.ts';
import { analyse, fateOf } from '../../web/playground/page/analysis.ts';
import { storyOfEvent, storyOfFrame } from '../../web/playground/page/story.ts';
import { language, switchLanguage } from '../../web/playground/page/words/index.ts';
import { shoot } from '../../web/playground/runner/shoot.ts';

if (language() !== 'en') switchLanguage();

const lessonAt = (slug) => readLessons().find((lesson) => lesson.slug === slug);
const plain = (story) =>
  story
    .join(' ')
    .replace(/[`\u2060]/g, '')
    .replace(/\s/g, ' ');

async function runOf(code, scene) {
  const methods = { ...console };
  const film = await shoot({ code, scene }, () => {}).finally(() =>
    Object.assign(console, methods),
  );
  const run = analyse(film, scene);
  return {
    ...run,
    story: plain(run.frames.flatMap((_, at) => storyOfFrame(run, at))),
    of: (index) => plain(storyOfEvent(run, index)),
    fate: (index) => fateOf(run, index),
  };
}

/** Ada's orders have these timestamps, in seconds, and arrive 2 seconds apart. */
function play(body, times, crashAt = undefined) {
  const events = times.map((time, at) => ({
    input: 'orders',
    arrival: 2000 * (at + 1),
    ts: 1000 * time,
    fields: { user: 'ada' },
  }));
  const code = `import * as M from 'millrace';
export default M.defineJob((env) => {
  const orders = env.input('orders').assignTimestampsAndWatermarks(
    M.WatermarkStrategy.forMonotonousTimestamps().withTimestampAssigner('ts'));
  const [keyed, n, tumbling] = [orders.keyBy('user'), M.count(), (size) => M.TumblingEventTimeWindows.of(size)];
  ${body}.output('out');
});`;
  return runOf(code, { spanMs: 12_000, events, crashAt });
}

test('a recovery names the checkpoint that it loaded, and the rows that come out otherwise', async () => {
  const { start, scene } = lessonAt('checkpoints');
  expect((await runOf(start, scene)).story).toMatch(
    /checkpoint taken at 5 s. It replays ada 7, .* This time it makes 'ada has 7', which is not what/,
  );
});

test('a job that cannot replay is not said to begin empty', async () => {
  const job = "orders.union(env.fromElements({ user: 'bob' }))";
  expect((await play(job, [1], 2250)).story).toMatch('starts again from a savepoint');
});

test('a mistake is reported, where a restart would only meet it again', async () => {
  const { solution, scene } = lessonAt('checkpoints');
  const { problem } = await runOf(solution.code.replace('  ValueStateDescriptor,\n', ''), scene);
  expect(problem.message).toMatch('ValueStateDescriptor is not defined');
  const { story } = await play(
    `env.enableCheckpointing('1s');
    keyed.process({
      processElement(_, ctx) {
        ctx.timerService().deleteProcessingTimeTimer(1);
        ctx.timerService().registerProcessingTimeTimer(3000);
      },
      onTimer() { throw new Error('no'); },
    })`,
    [1],
  );
  expect(story).toMatch(/for 3 s fires. Then the job stops with an error.$/);
  expect(story).not.toMatch('deleted');
});

test("what becomes of a window's results is not put down to the event that made it fire", async () => {
  const run = await play(
    `keyed.window(tumbling('2s')).allowedLateness('9s').aggregate({ n })
      .filter(({ n }) => n > 1).windowAll(tumbling('3s')).aggregate({ n })`,
    [1, 7, 1],
  );
  expect(run.of(1)).not.toMatch('drops it');
  expect(run.of(2)).toMatch(/n: 2 } reaches \S+ #2. It is too late for the window 0–3 s,/);
  expect([run.fate(1), run.fate(2)]).toEqual([undefined, 'tolerated']);
});

test('a firing does not hide the rows of another branch', async () => {
  const { of } = await play(
    "keyed.window(tumbling('2s')).aggregate({ n }).output('sums'); orders",
    [1, 3],
  );
  expect(of(1)).toMatch("out gets { user: 'ada', ts: 3000 }");
  expect(of(1)).not.toMatch('sums gets');
});

test('an event is followed to the first firing of its session, before or after a merge', async () => {
  const { of } = await play(
    "keyed.window(M.EventTimeSessionWindows.withGap('3s')).allowedLateness('3s').aggregate({ n })",
    [1, 6, 3],
  );
  expect(of(0)).toMatch(/0.999 s. Later, at 4 s, the window 1–4 s of ada fires.$/);
  expect(of(1)).toMatch(/Later, when the input ends, the window 1–9 s of ada fires.$/);
});

test('sliding windows are told in the order in which they fire, and so is a gap between them', async () => {
  const sliding = (sizes) =>
    `keyed.window(M.SlidingEventTimeWindows.of(${sizes})).aggregate({ n })`;
  expect((await play(sliding("'8s', '4s'"), [1, 5, 9])).of(0)).toMatch(
    /Later, at 4 s, the window −4–4 s .* Later, at 6 s, the window 0–8 s/,
  );
  expect((await play(sliding("'2s', '5s'"), [3])).of(0)).toMatch('It falls in no window.');
});

test('broadcast state is told once for all subtasks', async () => {
  const { start, scene } = lessonAt('broadcast');
  expect((await runOf(start, scene)).of(2)).toMatch(/at 6 s. rules is now { 'limit' → 5 }.$/);
});
