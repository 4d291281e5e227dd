// What `millrace run --state` makes of files that were finished, moved, changed or added.

import { spawnSync } from 'node:child_process';
import { appendFileSync, cpSync, mkdirSync, readdirSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { CLI, jobFile, workplace } from './support/command-line.ts';
import { scratchFolder } from './support/folders.ts';
import { ndjson } from './support/jobs.ts';

const numbered = (from, to) =>
  Array.from({ length: to - from }, (_, index) => ({ n: from + index }));
const MANY = ndjson(numbered(0, 100_000));

/** Where a run must take several checkpoints, its second sink waits ever longer for each. */
const ECHO = jobFile(`const rows = env.input('in');
  rows.output('out');
  let [seen, waitMs] = [0, 2];
  const isPaced = ['CRASH_AT', 'PACED', 'RESTARTS'].some((name) => process.env[name]);
  if (process.env.RESTARTS) env.setRestartStrategy(M.RestartStrategies.fixedDelayRestart(3, 1));
  rows.addSink({
    invoke({ n }) {
      if (n === Number(process.env.FAIL_AT) && !globalThis.hasFailed) {
        globalThis.hasFailed = true;
        throw new Error('once');
      }
      if (process.env.SLOW) return ++seen % 100 ? undefined : sleep(5);
      return isPaced && ++seen % 4096 === 0 ? sleep((waitMs *= 2)) : undefined;
    },
    notifyCheckpointComplete: () => void (waitMs = 2),
  });
  const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));`);
const RUN = 'job.ts in.ndjson -o out.ndjson --state state --checkpoint-interval 1ms';
/** After a checkpoint is stored, and before its rows are in the output. */
const BEFORE_COMMIT = { CRASH_AT: 'openSync out\\.\\w+$ 2' };

/** A folder in which a run was killed with rows in the output, and more staged. */
function halfDone(command = RUN, crash = BEFORE_COMMIT) {
  const place = workplace({ 'job.ts': ECHO, 'in.ndjson': MANY });
  expect(place.run(command, crash).signal).toBe('SIGKILL');
  return place;
}

const expectWhole = (place, name = 'out.ndjson') => {
  expect(place.text(name) === MANY).toBe(true);
  expect(place.hidden()).toEqual([]);
};

describe('a run that was stopped', () => {
  test.each([
    ['before its first commit', 'openSync out\\.ndjson$ 1'],
    ['with a commit half made', 'ftruncateSync . 3'],
    ['before a staging file is removed', 'rmSync millrace- 2'],
    ['before a staging file is synced', 'fdatasyncSync . 3'],
  ])('%s goes on', (_, point) => {
    const place = halfDone(RUN, { CRASH_AT: point });
    expect(place.succeed(RUN)).toMatch(
      /^millrace: Resuming from state, after [\d,]+ records.\n.* \(in all runs: 100,000 records read, 0 late, 0 dead\)\n$/,
    );
    expectWhole(place);
  });

  test.each(['moved', 'copied'])('goes on in a folder that was %s', (how) => {
    const place = halfDone();
    const folder = join(scratchFolder(), 'elsewhere');
    if (how === 'moved') renameSync(place.cwd, folder);
    else cpSync(place.cwd, folder, { recursive: true });
    for (const each of [workplace({}, folder), ...(how === 'copied' ? [place] : [])]) {
      each.succeed(RUN);
      expectWhole(each);
    }
  });

  test('goes on with files that were renamed', () => {
    const place = halfDone();
    renameSync(place.at('in.ndjson'), place.at('a.ndjson'));
    renameSync(place.at('out.ndjson'), place.at('b.ndjson'));
    place.succeed('job.ts a.ndjson -o b.ndjson --state state');
    expectWhole(place, 'b.ndjson');
  });

  test('given another output, completes the old one, and writes the rest to the new', () => {
    const place = halfDone();
    expect(place.succeed(RUN.replace('out.', 'rest.'))).toMatch(/Only the rest go to .*rest/);
    expect(place.text('out.ndjson') + place.text('rest.ndjson') === MANY).toBe(true);
  });

  test('says once that standard output may repeat rows, and misses none', () => {
    const place = halfDone();
    const { stdout, stderr } = place.run('job.ts in.ndjson --state state');
    expect(stderr.match(/Standard output cannot be taken back/g)).toHaveLength(1);
    expect(place.text('out.ndjson') + stdout === MANY).toBe(true);
  });

  test('refuses an output that is not as it left it, until that is put back', () => {
    const place = halfDone();
    const text = place.text('out.ndjson');
    for (const [content, words] of [
      [undefined, 'removed'],
      [text.slice(0, -1), 'cut short'],
      [text.replace('"n":100}', '"n":999}'), 'changed'],
      [text + MANY, 'changed'],
    ]) {
      if (content === undefined) rmSync(place.at('out.ndjson'));
      else place.write('out.ndjson', content);
      expect(place.refuse(RUN)).toMatch(new RegExp(`^millrace: .*out.ndjson has been ${words}`));
      expect(place.has('out.ndjson') && place.text('out.ndjson')).toBe(content ?? false);
    }
    place.write('out.ndjson', text);
    expect(place.refuse(`${RUN} --output-format csv`)).toMatch(/begun as ndjson/);
    place.succeed(RUN);
    expectWhole(place);
  });

  test('refuses to go on without the rows that were staged', () => {
    const place = halfDone();
    for (const name of place.hidden()) rmSync(place.at(name));
    expect(place.refuse(RUN)).toMatch(/held rows on their way to .*out.ndjson/);
  });

  test('refuses a partly read file that is changed or left out, and touches nothing', () => {
    const place = halfDone();
    const everything = () =>
      [...readdirSync(place.at('state')).map((name) => `state/${name}`), 'out.ndjson'].map((name) =>
        place.bytes(name).toString('base64'),
      );
    const before = everything();
    place.write('in.ndjson', MANY.replace('"n":1000}', '"n":9999}'));
    expect(place.refuse(RUN)).toMatch(/^millrace: in.ndjson has been replaced or changed.*Put it/);
    place.write('in.ndjson', MANY);
    expect(place.refuse(RUN.replace('in.ndjson', ''))).toMatch(/not among this run's files/);
    expect(everything()).toEqual(before);
    place.write('in.ndjson', '{"n":-1}\n');
    expect(place.succeed(`${RUN} --allow-non-restored-state`)).toMatch(/read from its start/);
    expect(place.text('out.ndjson')).toMatch(/\d}\n{"n":-1}\n$/);
  });

  test.skipIf(process.platform === 'win32')('by a full disk destroys nothing', () => {
    const place = workplace({ 'job.ts': ECHO, 'in.ndjson': MANY });
    const command = RUN.replace('out.ndjson', 'out.json');
    // A limit on the size of files stands in for the disk's.
    const limited = [
      '-c',
      'ulimit -f 1000; export PACED=1; exec "$@"',
      'sh',
      process.execPath,
      CLI,
      'run',
    ];
    const { status, stderr } = spawnSync('sh', [...limited, ...command.split(' ')], {
      cwd: place.cwd,
      encoding: 'utf8',
    });
    expect(status).toBe(1);
    expect(stderr).toMatch(/Cannot write .*out.json: the file is as large as the system allows/);
    const sofar = JSON.parse(place.text('out.json'));
    expect(ndjson(sofar) === ndjson(numbered(0, sofar.length))).toBe(true);
    place.succeed(command);
    expect(ndjson(JSON.parse(place.text('out.json'))) === MANY).toBe(true);
  });

  test('by Ctrl-C has written all that it read, and kept a second process out', async () => {
    const place = workplace({ 'job.ts': ECHO, 'in.ndjson': MANY, 'other.ndjson': 'mine' });
    const run = place.start(RUN, { SLOW: '1' });
    await run.until(() => place.sizeOf('out.ndjson') > 0);
    // Stopped, it holds its lock for as long as the second process takes.
    run.child.kill('SIGSTOP');
    const hidden = place.hidden();
    expect(place.refuse(RUN)).toMatch(/^millrace: .*state is in use by another job/);
    expect(place.hidden()).toEqual(hidden);
    run.child.kill('SIGINT');
    run.child.kill('SIGCONT');
    const { status, stderr } = await run.ended;
    expect(status).toBe(130);
    expect(stderr).toMatch(/^Interrupted\. .*\n.*to resume/);
    const read = Number(/[\d,]+/.exec(stderr)?.[0].replaceAll(',', ''));
    expect(place.text('out.ndjson') === ndjson(numbered(0, read))).toBe(true);
    place.succeed(RUN);
    expectWhole(place);
  });
});

describe('a restart', () => {
  const failing = { RESTARTS: '1', FAIL_AT: '70000' };

  test('loses and doubles nothing, even without --state', () => {
    const place = workplace({ 'job.ts': ECHO, 'in.ndjson': MANY });
    expect(place.succeed(RUN.replace('--state state', ''), failing)).toMatch(
      /restarts in 1ms.*\n100,000 records read/,
    );
    expectWhole(place);
  });

  test('is refused once a pipe has been read from', () => {
    const { status, stderr } = workplace({ 'job.ts': ECHO }).run('job.ts -o out', failing, MANY);
    expect(status).toBe(1);
    expect(stderr.match(/standard input has no offsets/g)).toHaveLength(1);
    expect(stderr).toMatch(/cannot restart.*standard input cannot be read again.*once/);
  });

  test('is not tried for a reader that has gone', async () => {
    const run = workplace({ 'job.ts': ECHO, 'in.ndjson': MANY }).start('job.ts in.ndjson', {
      RESTARTS: '1',
    });
    run.child.stdout.destroy();
    expect(await run.ended).toMatchObject({
      status: 0,
      stderr: expect.stringMatching(/^The output was closed/),
    });
  });
});

describe('a job that has finished', () => {
  test('does nothing again, and refuses what would be ignored', () => {
    const place = workplace({ 'job.ts': ECHO, 'in.ndjson': '{"n":1}\n', 'b.ndjson': '{"n":2}\n' });
    place.succeed(RUN);
    expect(place.succeed(RUN)).toMatch(/^millrace: Nothing to do: .* after 1 record\. [^\n]*\n$/);
    expect(place.refuse(`${RUN} b.ndjson`)).toMatch(/b.ndjson is new.*--keep-open/);
    expect(place.run(`${RUN} -`, {}, '{"n":3}\n').stderr).toMatch(/standard input has data/);
    expect(place.refuse(RUN.replace('out.', 'other.'))).toMatch(/already written all/);
    expect(place.text('out.ndjson')).toBe('{"n":1}\n');
    rmSync(place.at('out.ndjson'));
    expect(place.refuse(RUN)).toMatch(/has been removed.*To start over/);
    appendFileSync(place.at('in.ndjson'), '{"n":4}\n');
    expect(place.refuse(RUN)).toMatch(/in.ndjson has grown/);
  });

  test('without rows leaves what it would without --state, and may write to a device', () => {
    const place = workplace({
      'job.ts': jobFile(`const rows = env.input('in');
        for (const name of 'abcd') rows.filter(() => name === 'd').output(name);
        rows.writeAsText('/dev/null');`),
      'in.ndjson': '{"n":1}\n',
      'a.csv': 'old',
    });
    place.succeed('job.ts in.ndjson -o a=a.csv -o b=b.json -o c=c.gz -o d=/dev/null --state s');
    expect([place.text('a.csv'), place.text('b.json')]).toEqual(['', '[]\n']);
    expect(gunzipSync(place.bytes('c.gz'))).toHaveLength(0);
  });
});

describe('the flags', () => {
  test.each([
    ['--keep-open', /--keep-open needs --state/],
    ['--memory-budget 64MB', /--memory-budget needs --state/],
    ['--checkpoint-interval 5s', /--checkpoint-interval needs --state/],
    ['--state s --memory-budget 64', /a size such as/],
    ['--state s --checkpoint-interval soon', /a duration such as/],
  ])('%s is a mistake', (flags, message) => {
    expect(workplace({ 'job.ts': ECHO }).refuse(`job.ts ${flags}`, 2)).toMatch(message);
  });

  const script = (body) => `import * as M from 'millrace';
    import { writeFileSync } from 'node:fs';
    const env = M.StreamExecutionEnvironment.getExecutionEnvironment();
    ${body}`;

  test('reach a script, which does not keep open or share its state between jobs', () => {
    const once = "env.fromElements('a', 'b').writeAsText('out'); await env.execute();";
    const place = workplace({
      'job.ts': script(once),
      'two.ts': script('env.fromElements(1).print(); await env.execute();'.repeat(2)),
    });
    place.succeed('job.ts --state state');
    expect(place.succeed('job.ts --state state')).toMatch(/Nothing to do/);
    expect(place.text('out')).toBe('a\nb\n');
    expect(place.refuse('job.ts --state other')).toMatch(/would overwrite/);
    expect(place.refuse('job.ts --state state --keep-open', 2)).toMatch(/is a script/);
    expect(place.refuse('two.ts --state two', 2)).toMatch(/a second job/);
  });

  test('Ctrl-C gives a script a last checkpoint', async () => {
    const place = workplace({
      'job.ts': script(`env.addSource({
        async run(ctx) {
          await ctx.collect('a');
          await new Promise(() => setInterval(() => writeFileSync('ready', ''), 5));
        },
        cancel() {},
      }).writeAsText('out');
      await env.execute();
      writeFileSync('finished', '');`),
    });
    const run = place.start('job.ts --state state --checkpoint-interval 1h');
    await run.until(() => place.has('ready'));
    run.child.kill('SIGINT');
    expect(await run.ended).toMatchObject({
      status: 130,
      stderr: expect.stringMatching(/to resume/),
    });
    expect([place.text('out'), place.has('finished')]).toEqual(['a\n', false]);
  });

  test('--savepoint starts a job from where another host left it', () => {
    const place = workplace({
      'job.ts': jobFile("env.input('in').keyBy('k').sum('n').output('out');"),
      'save.ts': script(`import job from './job.ts';
        const running = await M.startJob(job);
        await running.send('in', [{ k: 'a', n: 40 }]);
        writeFileSync('saved', await running.savepoint());
        await running.close();
        process.exit(0);`),
      'in.csv': 'k,n\na,2\n',
    });
    place.succeed('save.ts');
    mkdirSync(place.at('state'));
    for (const flags of ['', '--state state -p 2'])
      expect(place.run(`job.ts in.csv --savepoint saved ${flags}`).stdout).toMatch(/"n":42/);
    expect(place.refuse('job.ts in.csv --savepoint none')).toMatch(/Cannot read none/);
  });
});
