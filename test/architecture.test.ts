import { expect, test } from 'vitest';
import { violationsIn } from '../scripts/check-imports.ts';

test.each([
  ['src/kernel/a.ts', "import { b } from '../runtime/b.ts';", 'not below it'],
  ['src/formats/csv/a.ts', "import type {\n  B,\n} from '../../api/b.ts';", 'not below it'],
  ['src/base/a.ts', "export * from '../index.ts';", 'not below it'],
  ['src/runtime/a.ts', "await import('../node/cli.ts');", 'not below it'],
  ['src/runtime/a.ts', "import 'node:fs';", 'every host'],
  ['src/formats/a.ts', "import '@uwdata/flechette';", 'every host'],
  ['src/operators/a.ts', 'kernel.wasm.allocate(1);', 'touches WebAssembly'],
  ['web/browser/a.ts', "import '../../src/node/cli.ts';", 'a browser does not have'],
  ['src/utils/a.ts', '', 'no layer'],
])('the import check catches %s with %j', (path, source, message) => {
  expect(violationsIn(path, source)).toEqual([expect.stringContaining(message)]);
});

test('the import check allows imports that point down, and the platform in a host', () => {
  expect(
    violationsIn('src/node/a.ts', "import 'node:fs';\nimport { b } from '../runtime/b.ts';"),
  ).toEqual([]);
});
