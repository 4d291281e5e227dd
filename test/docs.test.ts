import { execFileSync } from 'node:child_process';
import { existsSync, globSync, mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT, scratchFolder } from './support/folders.ts';

const pages = globSync(['*.md', 'docs/*.md'], { cwd: ROOT }).map((path) => [
  path,
  readFileSync(join(ROOT, path), 'utf8'),
]);
const examples = pages.flatMap(([path, text]) =>
  [...text.matchAll(/^```ts\n(.*?)^```/gms)].map(([, code], index) => [path, index + 1, code]),
);

// The comment lines at the end of an example are what it prints.
test.each(examples)('%s: example %i compiles, and prints what it says', (_path, _number, code) => {
  const folder = scratchFolder({ 'example.mts': code });
  mkdirSync(join(folder, 'node_modules'));
  symlinkSync(ROOT, join(folder, 'node_modules/millrace'), 'junction');
  const run = (...command) =>
    execFileSync(process.execPath, [...command, 'example.mts'], { cwd: folder, encoding: 'utf8' });

  const compiler = join(ROOT, 'node_modules/typescript/bin/tsc');
  expect(run(compiler, '--noEmit', '--strict', '--module', 'nodenext')).toBe('');
  expect(run()).toBe(/(^\/\/ .*\n)*(?![\s\S])/m.exec(code)[0].replace(/^\/\/ /gm, ''));
});

test.each(pages)('%s links only to files and headings that exist', (path, text) => {
  const broken = [...text.matchAll(/\]\((?!https:)([^)#]*)(?:#([^)]*))?\)/g)].filter(
    ([, file, anchor]) => {
      const target = join(ROOT, file ? join(dirname(path), file) : path);
      if (!existsSync(target)) return true;
      const heading = new RegExp(`^#+ ${anchor?.replaceAll('-', '[ -]')}$`, 'im');
      return anchor && !heading.test(readFileSync(target, 'utf8').replace(/[`,]/g, ''));
    },
  );
  expect(broken.map(([link]) => link)).toEqual([]);
});
