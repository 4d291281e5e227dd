import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { fileError } from './failure.ts';

/** Imports a module's text from a file that is there only for that. */
export async function importBundle(text: Uint8Array): Promise<{ default?: unknown }> {
  const folder = await mkdtemp(join(tmpdir(), 'millrace-')).catch((error) =>
    Promise.reject(fileError('write', tmpdir(), error)),
  );
  const path = join(folder, 'job.mjs');
  try {
    await writeFile(path, text);
    process.setSourceMapsEnabled(true);
    return await import(pathToFileURL(path).href);
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}
