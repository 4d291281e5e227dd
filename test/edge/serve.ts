// The built `millrace serve`, in a process of its own.

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { CLI } from '../support/command-line.ts';
import { scratchFolder } from '../support/folders.ts';
import { TOKEN } from './workerd.ts';

/** Serves a job of jobs.ts. It has no `url` if it ended before it could listen. */
export async function serve(name, flags = [], { token = TOKEN, cwd = undefined } = {}) {
  const jobs = JSON.stringify(join(import.meta.dirname, 'jobs.ts'));
  const folder = scratchFolder({
    'job.ts': `import { jobs } from ${jobs}; export default jobs.${name};`,
  });
  const child = spawn(
    process.execPath,
    [CLI, 'serve', join(folder, 'job.ts'), '--port', '0', ...flags],
    {
      cwd: cwd ?? folder,
      env: { ...process.env, MILLRACE_TOKEN: token },
    },
  );
  const server = {
    child,
    said: '',
    url: undefined,
    ended: once(child, 'close').then(([status]) => status),
  };
  onTestFinished(() => {
    child.kill('SIGKILL');
    return server.ended;
  });
  await new Promise((resolve) => {
    server.ended.then(resolve);
    child.stderr.on('data', (chunk) => {
      server.said += chunk;
      server.url ??= /at (http\S+)\n/.exec(server.said)?.[1];
      if (server.url) resolve();
    });
  });
  return server;
}
