// Installs and builds whatever is missing or stale, so that each npm script works in a fresh clone.
// It is JavaScript because it runs before the pinned Node, which can run TypeScript, is installed.

import { execSync } from 'node:child_process';
import { statSync } from 'node:fs';

/** @param {string} path */
const changedAt = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;

const isInstalled = changedAt('node_modules/.package-lock.json') >= changedAt('package-lock.json');
if (!isInstalled) console.error('Installing dependencies, which takes a minute the first time...');
// Installing builds too, through `prepare`. Standard output is left to the script that follows.
execSync(
  isInstalled
    ? 'npm run --silent build'
    : 'npm ci --include=dev --no-audit --no-fund --loglevel=error',
  {
    stdio: ['ignore', 2, 2],
  },
);
