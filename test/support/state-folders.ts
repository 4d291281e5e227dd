import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { directoryStorage } from 'millrace/node';
import { onTestFinished } from 'vitest';
import { scratchFolder } from './folders.ts';

export const FILE_NAME = 'millrace.state';
export const MEBIBYTE = 2 ** 20;

/** A commit, from an object of strings and nulls. */
export function changes(values) {
  const encode = (text) => (text === null ? null : new TextEncoder().encode(text));
  return new Map(Object.entries(values).map(([name, text]) => [name, encode(text)]));
}

export async function contentsOf(opened) {
  const names = await opened.list();
  const values = await opened.read(names);
  return Object.fromEntries(
    names.map((name, at) => [name, Buffer.from(values[at]).toString('latin1')]),
  );
}

export async function openFolder(folder) {
  const opened = await directoryStorage(folder).open();
  onTestFinished(() => opened.close());
  return opened;
}

export async function storedIn(folder) {
  const opened = await directoryStorage(folder).open();
  return contentsOf(opened).finally(() => opened.close());
}

/** An open storage that has had these commits. `bytes()` reads its file. */
export async function stateFolder(...commits) {
  const folder = scratchFolder();
  const file = join(folder, FILE_NAME);
  const opened = await openFolder(folder);
  for (const commit of commits) await opened.commit(changes(commit));
  return { folder, file, opened, bytes: () => readFileSync(file) };
}

/** Leaves enough dead bytes that the commit which deletes "ballast" compacts a small state. */
export async function addBallast(opened) {
  for (let count = 0; count < 5; count++) {
    await opened.commit(new Map([['ballast', new Uint8Array(MEBIBYTE)]]));
  }
}
