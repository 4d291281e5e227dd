import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { chromium } from 'playwright-core';

const NAMES = ['chromium', 'chromium-browser', 'google-chrome', 'google-chrome-stable', 'chrome'];

export function programsOnPath(names: string[]): string[] {
  const folders = (process.env.PATH ?? '').split(delimiter);
  return names.flatMap((name) => folders.map((folder) => join(folder, name))).filter(existsSync);
}

function candidates(): string[] {
  return [
    process.env.CHROME_PATH ?? '',
    ...programsOnPath(NAMES),
    '/Applications/Google Chrome.app/Contents/MacOS/Google Chrome',
    '/Applications/Chromium.app/Contents/MacOS/Chromium',
    'C:\\Program Files\\Google\\Chrome\\Application\\chrome.exe',
    chromium.executablePath(),
  ].filter((path) => path && existsSync(path));
}

/** As root, which means a container, the system's package brings the libraries it needs too. */
function installCommands() {
  const isRootOnDebian = process.getuid?.() === 0 && existsSync('/etc/debian_version');
  return [
    ...(isRootOnDebian
      ? ['apt-get update -qq; apt-get install -y -qq --no-install-recommends chromium']
      : []),
    `npx playwright-core install --no-shell ${isRootOnDebian ? '--with-deps ' : ''}chromium`,
  ];
}

export const QUIET_FLAGS = ['--disable-quic', '--disable-background-networking'];

function works(path: string): boolean {
  return process.platform === 'win32' || spawnSync(path, ['--version']).status === 0;
}

/** The Chromium or Chrome that is here, after installing one if there is none. */
export function findChromium(): string {
  for (const install of [undefined, ...installCommands()]) {
    if (install) {
      console.error(`No working Chromium was found. Running: ${install}`);
      const env = { ...process.env, DEBIAN_FRONTEND: 'noninteractive' };
      spawnSync(install, { shell: true, stdio: ['ignore', 'ignore', 'inherit'], env });
    }
    const path = candidates().find(works);
    if (path) return path;
  }
  throw new Error('Could not find a working Chromium. Install it, or set CHROME_PATH.');
}

export function launchChromium(args: string[] = []) {
  return chromium.launch({ executablePath: findChromium(), args: [...QUIET_FLAGS, ...args] });
}
