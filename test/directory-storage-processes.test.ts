// The built directoryStorage in processes of its own, which are killed, limited and run together.

import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';
import { expect, onTestFinished, test } from 'vitest';
import { readDirectory } from '../src/node/storage/read-directory.ts';
import { ROOT, scratchFolder } from './support/folders.ts';
import { seededRandom } from './support/property.ts';
import { contentsOf, FILE_NAME, openFolder, storedIn } from './support/state-folders.ts';

/** Runs a script that has `storage`, `say(line)` and `commit(object)` for an `opened` it declares. */
function start(folder, body, launcher = []) {
  const script = `import { writeSync } from 'node:fs';
    import { directoryStorage } from ${JSON.stringify(pathToFileURL(join(ROOT, 'dist/node.js')))};
    const storage = directoryStorage(${JSON.stringify(folder)});
    const say = (line) => writeSync(1, line + '\\n');
    const commit = (values) => opened.commit(new Map(
      Object.entries(values).map(([name, text]) => [name, new TextEncoder().encode(text)])));
    ${body}`;
  const path = join(scratchFolder({ 'child.mjs': script }), 'child.mjs');
  const [command, ...args] = [...launcher, process.execPath, path];
  const child = spawn(command, args, { stdio: ['pipe', 'pipe', 'inherit'] });
  onTestFinished(() => child.kill('SIGKILL'));
  let output = '';
  child.stdout.setEncoding('utf8').on('data', (text) => {
    output += text;
  });
  const ended = once(child, 'close').then(([status]) => ({
    status,
    lines: output.trim().split('\n'),
  }));
  return { child, ended, spoke: Promise.race([once(child.stdout, 'data'), ended]) };
}

test('SIGKILL at any moment keeps every acknowledged commit, and no part of another', async () => {
  // Large enough that the file is compacted every dozen commits or so.
  const commitOf = (n) => ({
    count: `${n}`,
    [`slot-${n % 3}`]: `${n},`.repeat(100_000),
    [`done-${n}`]: '',
  });
  async function countIn(opened) {
    const found = await contentsOf(opened).finally(() => opened.close());
    const count = Number(found.count);
    const expected = {};
    for (let n = 1; n <= count; n++) Object.assign(expected, commitOf(n));
    expect(Object.keys({ ...found, ...expected }).filter((n) => found[n] !== expected[n])).toEqual(
      [],
    );
    return count;
  }

  const folder = scratchFolder();
  const random = seededRandom(4);
  for (let kills = 0; kills < 12; kills++) {
    const { child, spoke, ended } = start(
      folder,
      `const opened = await storage.open();
      const [count] = await opened.read(['count']);
      for (let n = Number(new TextDecoder().decode(count)) + 1; ; n++) {
        await commit((${commitOf})(n));
        say(n);
      }`,
    );
    await spoke;
    await countIn(await readDirectory(folder));
    await sleep(random() * 60);
    child.kill('SIGKILL');
    const { status, lines } = await ended;
    const acknowledged = Number(lines.at(-1));
    expect(status).toBeNull();
    expect([acknowledged, acknowledged + 1]).toContain(await countIn(await openFolder(folder)));
  }
});

test('a second process is refused, and a killed one leaves nothing behind', async () => {
  const folder = scratchFolder();
  const holder = start(folder, "await storage.open(); say('open'); process.stdin.resume();");
  await holder.spoke;
  await expect(openFolder(folder)).rejects.toThrow(/in use by another job/);
  holder.child.kill('SIGKILL');
  await holder.ended;
  expect(readdirSync(folder)).toEqual([FILE_NAME]);
  expect(await storedIn(folder)).toEqual({});
});

test('the workers of a cluster do not share the lock', async () => {
  const { ended } = start(
    scratchFolder(),
    `const { default: cluster } = await import('node:cluster');
    const { once } = await import('node:events');
    if (cluster.isPrimary) {
      for (const _ of [1, 2]) say((await once(cluster.fork(), 'message'))[0]);
      cluster.disconnect();
    } else process.send(await storage.open().then(() => 'open', (error) => error.message));`,
  );
  expect((await ended).lines).toEqual(['open', expect.stringContaining('in use')]);
});

test('an open storage does not keep the process alive', async () => {
  const folder = scratchFolder();
  const { ended } = start(folder, "const opened = await storage.open(); await commit({ a: '1' });");
  expect((await ended).status).toBe(0);
  expect(await storedIn(folder)).toEqual({ a: '1' });
});

test.skipIf(process.platform === 'win32')('a commit past `ulimit -f` fails cleanly', async () => {
  const folder = scratchFolder();
  const { ended } = start(
    folder,
    `const opened = await storage.open();
    await commit({ a: 'one' });
    await commit({ a: 'two', big: 'x'.repeat(500_000) }).catch((error) => say(error.message));
    await commit({ b: 'three' });`,
    ['sh', '-c', 'ulimit -f 64 && exec "$@"', 'sh'],
  );
  expect(await ended).toEqual({
    status: 0,
    lines: [expect.stringMatching(/^Cannot write .*millrace\.state: the file is as large as/)],
  });
  expect(await storedIn(folder)).toEqual({ a: 'one', b: 'three' });
});

test('a job that the command line runs can import millrace/node', () => {
  const cwd = scratchFolder({
    'job.ts': `import { defineJob } from 'millrace';
      import { directoryStorage } from 'millrace/node';
      await directoryStorage('state').open();
      export default defineJob((env) => { env.fromElements(1).output('out'); });`,
  });
  const cli = join(ROOT, 'dist/cli.js');
  execFileSync(process.execPath, [cli, 'run', 'job.ts'], { cwd, stdio: 'pipe' });
  expect(readdirSync(join(cwd, 'state'))).toEqual([FILE_NAME]);
});

test('a Node too old for abstract sockets locks each folder all the same', async () => {
  const { ended } = start(
    scratchFolder(),
    `Object.defineProperty(process, 'version', { value: 'v20.0.0' });
    const opened = await storage.open();
    await storage.open().catch((error) => say(error.message));
    await directoryStorage(${JSON.stringify(scratchFolder())}).open();
    await opened.close();
    await storage.open();`,
  );
  expect(await ended).toEqual({ status: 0, lines: [expect.stringContaining('in use')] });
});
