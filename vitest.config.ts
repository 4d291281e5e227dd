import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

const source = (path) => fileURLToPath(new URL(`src/${path}`, import.meta.url));

export default defineConfig({
  resolve: {
    alias: {
      'millrace/testing': source('testing/index.ts'),
      'millrace/arrow': source('formats/arrow/index.ts'),
      'millrace/node': source('node/index.ts'),
      millrace: source('index.ts'),
      '#connectors': source('node/connectors/index.ts'),
    },
  },
  test: {
    include: ['test/**/*.test.ts'],
    // Only a hang should time out: no test measures speed.
    testTimeout: 120_000,
  },
});
