// Runs edge/example on local workerd, through wrangler: npm run edge [-- --port N]

import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';

const wrangler = join(
  dirname(createRequire(import.meta.url).resolve('wrangler/package.json')),
  'bin/wrangler.js',
);
const token = process.env.MILLRACE_TOKEN ?? randomUUID();
console.log(`The token is ${token}. The live page needs none.`);

const child = spawn(
  process.execPath,
  [
    wrangler,
    'dev',
    '--ip',
    '127.0.0.1',
    '--var',
    `MILLRACE_TOKEN:${token}`,
    ...process.argv.slice(2),
  ],
  {
    cwd: join(import.meta.dirname, '../edge/example'),
    // Nothing here needs Cloudflare's network.
    env: {
      WRANGLER_SEND_METRICS: 'false',
      WRANGLER_HIDE_BANNER: 'true',
      CLOUDFLARE_CF_FETCH_ENABLED: 'false',
      ...process.env,
    },
    stdio: 'inherit',
  },
);
for (const signal of ['SIGINT', 'SIGTERM'] as const) process.on(signal, () => child.kill(signal));
child.on('exit', (code) => process.exit(code ?? 0));
