// Reads the package's declaration files. The compiler lays them out regularly, so no parser is needed.

import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

const ROOT = join(import.meta.dirname, '..');
const DECLARATION =
  /^(?:export )?(?:declare )?(?:abstract )?(?:class|interface|const|function|type) ([\w$]+).*(?:\n[ }\])].*)*/gm;
const LIST = /^(import|export) (?:type )?\{(.*)\} from '(.*)'/gm;

/** By the name that users import, each entry's file. */
export function entryFiles(): Map<string, string> {
  const { exports } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
  return new Map(
    Object.entries<{ types?: string }>(exports).flatMap(([path, { types }]) =>
      types ? [[path.replace('.', 'millrace'), join(ROOT, types)] as const] : [],
    ),
  );
}

/** All that a user's compiler can be led to. */
export function reachableFiles(): Set<string> {
  const files = new Set(entryFiles().values());
  for (const file of files) {
    for (const [, path] of codeOf(file).matchAll(/(?:from |import ?\(?)['"](\.[^'"]+)['"]/g))
      files.add(fileAt(file, path));
  }
  return files;
}

/** What each entry exports, and then every declaration that those lead to, without comments or places. */
export function describeApi(): string {
  const found = new Set<string>();
  const visited = new Set<string>();
  const visit = (file: string, name: string): void => {
    if (visited.has(`${file} ${name}`)) return;
    visited.add(`${file} ${name}`);
    const own = [...codeOf(file).matchAll(DECLARATION)].filter(([, its]) => its === name);
    const text = own.map(([whole]) => whole.replace(/^(export )?(declare )?/, '')).join('\n');
    if (text) found.add(`// ${name}\n${text.replace(/import\(["'][^)]*\)\./g, '')}`);
    for (const [word] of text.matchAll(/[A-Za-z_$][\w$]*/g)) visit(file, word);
    for (const [, path, its] of text.matchAll(/import\(["'](\.[^"']*)["']\)\.([\w$]+)/g))
      visit(fileAt(file, path), its);
    const link = linksIn(file).find((one) => one.name === name);
    if (link?.file) visit(link.file, link.original);
  };
  const lists = Array.from(entryFiles(), ([entry, file]) => {
    const names = exportsOf(file);
    for (const [name, from] of names) visit(from, name);
    return `// '${entry}' exports:\n${[...names.keys()]
      .sort()
      .map((name) => `//   ${name}\n`)
      .join('')}`;
  });
  return `${[...lists, ...[...found].sort()].join('\n')}\n`;
}

/** Each name, and the file that gives it. */
export function exportsOf(file: string): Map<string, string> {
  const code = codeOf(file);
  const own = [...code.matchAll(DECLARATION)].filter(([whole]) => whole.startsWith('export'));
  const listed = linksIn(file).filter(({ isExported }) => isExported);
  const starred = [...code.matchAll(/^export \* from '(.*)'/gm)];
  return new Map([
    ...[...own.map(([, name]) => name), ...listed.map(({ name }) => name)].map(
      (name) => [name, file] as const,
    ),
    ...starred.flatMap(([, path]) => [...exportsOf(fileAt(file, path))]),
  ]);
}

interface Link {
  readonly name: string;
  readonly original: string;
  /** Absent for another package's. */
  readonly file: string | undefined;
  readonly isExported: boolean;
}

function linksIn(file: string): Link[] {
  return [...codeOf(file).matchAll(LIST)].flatMap(([, verb, names, path]) =>
    Array.from(
      names.matchAll(/(?:type )?([\w$]+)(?: as ([\w$]+))?/g),
      ([, original, name = original]) => ({
        name,
        original,
        file: path.startsWith('.') ? fileAt(file, path) : undefined,
        isExported: verb === 'export',
      }),
    ),
  );
}

function fileAt(from: string, path: string): string {
  return join(dirname(from), path.replace(/\.[jt]s$/, '.d.ts'));
}

const codes = new Map<string, string>();

function codeOf(file: string): string {
  const code =
    codes.get(file) ?? readFileSync(file, 'utf8').replace(/^ *\/\*\*[\s\S]*?\*\/\n/gm, '');
  codes.set(file, code);
  return code;
}
