import { expect, test } from 'vitest';
import { visit } from './visit.ts';

const total = (start, sum) =>
  `{ key: 'ada', start: ${start}, end: ${start + 5000}, total: ${sum} }`;
const centreOf = async (locator) => {
  const { x, y, width, height } = await locator.boundingBox();
  return { x: x + width / 2, y: y + height / 2 };
};

test('an event dragged past the watermark turns late, and the result changes before it is let go', async () => {
  const { page, dot, rows, text, settle } = await visit('watermarks');
  expect((await rows())[0]).toBe(total(0, 8));
  const [from, to] = [await centreOf(dot('ada 3')), await centreOf(dot('ada 7'))];
  await page.mouse.move(from.x, from.y);
  await page.mouse.down();
  await page.mouse.move(from.x, to.y - 30, { steps: 5 });
  await settle();
  expect((await rows())[0]).toBe(total(0, 5));
  await page.mouse.up();
  expect(await dot('ada 3').getAttribute('data-fate')).toBe('late');
  expect(await text('#story')).toMatch(
    /^ada 3 happened at 2.5 s, .* too late for the window 0–5 s of ada, .* already at 7.999 s. It is dropped.$/,
  );
});

test('a finger drags an event without scrolling the page', async () => {
  const { page, dot, rows, settle } = await visit('watermarks', {
    viewport: { width: 390, height: 844 },
    hasTouch: true,
    isMobile: true,
  });
  await page.locator('#plot').scrollIntoViewIfNeeded();
  const [from, to] = [await centreOf(dot('ada 6')), await centreOf(dot('ada 3'))];
  const scrolled = await page.evaluate(() => scrollY);
  const session = await page.context().newCDPSession(page);
  const touch = (type, ...touchPoints) =>
    session.send('Input.dispatchTouchEvent', { type, touchPoints });
  await touch('touchStart', from);
  for (const y of [from.y - 30, to.y + 50, to.y + 20]) await touch('touchMove', { x: from.x, y });
  await touch('touchEnd');
  await page.locator('.dot[data-fate="late"]').waitFor({ state: 'detached' });
  await settle();
  expect((await rows())[0]).toBe(total(0, 14));
  expect(await page.evaluate(() => scrollY)).toBe(scrolled);
});

test('events are moved, added, changed and deleted by keyboard, and the check ignores that', async () => {
  const { page, dot, rows, press, text, settle, click } = await visit('watermarks');
  await dot('ada 6').focus();
  await press('Shift+ArrowUp');
  await press('Shift+ArrowUp');
  expect((await rows())[0]).toBe(total(0, 14));
  expect(await page.innerText('#verdict')).toMatch(/^Not yet.*\n.*uses the lesson’s own events/);
  await press('Delete');
  expect((await rows())[0]).toBe(total(0, 8));
  expect(await page.evaluate(() => document.activeElement.className)).toMatch('dot');

  await page.focus('#add');
  await press('Enter');
  await page.fill('#fields', '{ "user": "ada", "money": ');
  expect(await text('#bad-fields')).toMatch('JSON object');
  await page.keyboard.type('0.05}');
  await press('ArrowLeft');
  await page.keyboard.type('01');
  expect(await page.inputValue('#fields')).toBe('{ "user": "ada", "money": 0.0501}');
  await page.fill('#fields', '{ "user": "ada", "money": 100 }');
  await settle();
  expect([(await rows())[0], await text('#bad-fields')]).toEqual([total(0, 108), '']);
  await click('#remove');
  await page.locator('#dots').dblclick({ position: { x: 90, y: 55 } });
  await settle();
  expect((await rows())[0]).toBe(total(0, 10));
  await click('#reset');
  expect([(await rows())[0], await page.locator('.dot').count()]).toEqual([total(0, 8), 8]);

  await page.locator('.dot').first().focus();
  for (let left = 8; left > 0; left--) await page.keyboard.press('Delete');
  await press('Enter');
  expect([await text('#problem'), (await rows()).length]).toEqual(['', 1]);
});

test('scrubbing back takes rows away, and shows the state and the sessions of that moment', async () => {
  const { page, solve, rows, text, texts, click } = await visit('sessions');
  await solve();
  expect(await rows()).toHaveLength(2);
  await page.fill('#scrub', '3');
  expect(await rows()).toEqual([]);
  expect(await texts('#state li')).toEqual([
    '1–5 s { clicks: 2 }',
    '7–10 s { clicks: 1 }',
    'timer 4.999 s',
    'timer 9.999 s',
  ]);
  expect(await page.locator('.dot[data-fate="future"]').count()).toBe(3);
  await click('#forward');
  expect(await text('#story')).toMatch('It bridges 2 sessions into the window 1–10 s of ada.');
  await click('#back');
  await click('#back');
  expect([await text('#clock'), await texts('#graph .cell')]).toEqual([
    '3 s',
    ['2', '2', '2', '2', '0'],
  ]);
  await click('#play');
  await page.getByText('It bridges 2 sessions').waitFor();
});

test('a crash loses the memory, and recovery replays without publishing anything twice', async () => {
  const { page, solve, rows, text, texts, click } = await visit('word-count');
  await solve();
  const undisturbed = await rows();
  await page.fill('#scrub', '3');
  const [state, published] = [await texts('#state li'), await rows()];
  await click('#crash');
  await page.fill('#scrub', '3');
  await click('#forward');
  expect(await text('#state')).toMatch('The job is dead');
  await click('#forward');
  expect(await text('#story')).toMatch('checkpoint taken at 5 s');
  expect((await texts('#state li')).sort()).toEqual([
    "result { word: 'be', count: 1 }",
    "result { word: 'to', count: 1 }",
  ]);
  await click('#forward');
  await click('#forward');
  expect(await text('#story')).toMatch(
    "It replays to be, which came after the checkpoint. It makes { word: 'to', count: 2 } again, and does not publish it.",
  );
  expect([await texts('#state li'), await rows()]).toEqual([state, published]);
  await page.fill('#scrub', await page.getAttribute('#scrub', 'max'));
  expect(await rows()).toEqual(undisturbed);
  await click('#uncrash');
  expect(await page.locator('#shapes .crash').count()).toBe(0);
});

test("a crash takes a module's own variables with it", async () => {
  const { write, rows } = await visit('checkpoints');
  await write(`import { defineJob } from 'millrace';
let seen = 0;
export default defineJob((env) => { env.input('orders').map(() => ++seen).output('totals'); });`);
  expect((await rows()).slice(0, 6)).toEqual(['1', '2', '3', '4', '3', '4']);
});
