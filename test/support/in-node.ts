import { execFileSync } from 'node:child_process';
import { ROOT } from './folders.ts';

/** Runs a module's text in a process of its own, on the built package. Gives the JSON that it prints. */
export function inNode(source, env = {}) {
  const printed = execFileSync(process.execPath, ['--input-type=module', '--eval', source], {
    cwd: ROOT,
    env: { ...process.env, ...env },
    encoding: 'utf8',
    timeout: 100_000,
  });
  return JSON.parse(printed);
}
