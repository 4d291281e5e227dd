// Runs the built command line, again and again in one folder.

import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished } from 'vitest';
import { ROOT, scratchFolder } from './folders.ts';

export const CLI = join(ROOT, 'dist/cli.js');

export const jobFile = (body) =>
  `import * as M from 'millrace';\nexport default M.defineJob((env) => {\n${body}\n});`;

/** Has the process kill itself just before its nth call of a function of node:fs on a matching path. */
const CRASH_AT = `import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
const [name, pattern, nth] = process.env.CRASH_AT.split(' ');
const original = fs[name];
let count = 0;
fs[name] = (path, ...rest) => {
  if (new RegExp(pattern).test(path) && ++count === Number(nth)) process.kill(process.pid, 'SIGKILL');
  return original(path, ...rest);
};
syncBuiltinESMExports();`;

export function workplace(files = {}, cwd = scratchFolder({ 'crash-at.mjs': CRASH_AT, ...files })) {
  const at = (name) => join(cwd, name);
  const argumentsOf = (command, env) => [
    ...(env.CRASH_AT ? ['--import', './crash-at.mjs'] : []),
    CLI,
    'run',
    ...command.split(' ').filter(Boolean),
  ];
  const place = {
    cwd,
    at,
    has: (name) => existsSync(at(name)),
    bytes: (name) => readFileSync(at(name)),
    text: (name) => readFileSync(at(name), 'utf8'),
    write: (name, content) => writeFileSync(at(name), content),
    sizeOf: (name) => statSync(at(name), { throwIfNoEntry: false })?.size ?? 0,
    hidden: () =>
      readdirSync(cwd, { recursive: true }).filter((name) => `${name}`.includes('.millrace-')),

    run(command, env: Record<string, string> = {}, input = '') {
      const { status, signal, stdout, stderr } = spawnSync(
        process.execPath,
        argumentsOf(command, env),
        { cwd, input, env: { ...process.env, ...env }, encoding: 'utf8', maxBuffer: 2 ** 28 },
      );
      expect(stderr).not.toMatch(/^\s+at /m);
      return { status, signal, stdout, stderr };
    },

    /** Gives what it said. */
    succeed(command, env = {}, input = '') {
      const { status, stderr } = place.run(command, env, input);
      expect(status, stderr).toBe(0);
      return stderr;
    },

    refuse(command, status = 1) {
      const result = place.run(command);
      expect(result.status, result.stderr).toBe(status);
      return result.stderr;
    },

    start(command, env = {}) {
      const child = spawn(process.execPath, argumentsOf(command, env), {
        cwd,
        env: { ...process.env, ...env },
      });
      onTestFinished(() => void child.kill('SIGKILL'));
      let stderr = '';
      child.stdout.resume();
      child.stderr.on('data', (chunk) => {
        stderr += chunk;
      });
      const ended = once(child, 'close').then(([status, signal]) => ({ status, signal, stderr }));
      const until = async (isMet) => {
        while (!isMet()) {
          if (child.exitCode !== null)
            throw new Error(`It ended too soon: ${(await ended).stderr}`);
          await sleep(1);
        }
      };
      return { child, ended, until, said: () => stderr };
    },
  };
  return place;
}
