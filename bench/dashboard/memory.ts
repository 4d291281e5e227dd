// The resident memory of a browser's processes, which takes in Workers, WebAssembly and file buffers.

import { execFile } from 'node:child_process';
import { readFile } from 'node:fs/promises';
import { promisify } from 'node:util';
import type { CDPSession } from 'playwright-core';

export interface Memory {
  readonly time: number;
  /** The processes of pages and their Workers. */
  readonly rendererBytes: number;
  /** Memory that processes share counts once for each. */
  readonly allBytes: number;
}

export async function memoryOf(browser: CDPSession): Promise<Memory> {
  const { processInfo } = await browser.send('SystemInfo.getProcessInfo');
  const sizes = await Promise.all(processInfo.map(({ id }) => residentBytesOf(id)));
  const totalOf = (some: number[]): number => some.reduce((total, size) => total + size, 0);
  return {
    time: Date.now(),
    rendererBytes: totalOf(sizes.filter((_, at) => processInfo[at].type === 'renderer')),
    allBytes: totalOf(sizes),
  };
}

/** 0 for a process that has gone, and on a system with neither /proc nor ps. */
async function residentBytesOf(id: number): Promise<number> {
  try {
    const kibibytes =
      process.platform === 'linux'
        ? /VmRSS:\s*(\d+)/.exec(await readFile(`/proc/${id}/status`, 'utf8'))?.[1]
        : (await promisify(execFile)('ps', ['-o', 'rss=', '-p', `${id}`])).stdout;
    return 1024 * Number(kibibytes ?? 0);
  } catch {
    return 0;
  }
}
