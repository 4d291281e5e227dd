import { availableParallelism } from 'node:os';
import { fileURLToPath } from 'node:url';
import { playwright } from '@vitest/browser-playwright';
import { defineConfig } from 'vitest/config';
import { findChromium, QUIET_FLAGS } from './test/support/chromium.ts';

const source = (path) => fileURLToPath(new URL(path, import.meta.url));
const IN_PAGE = 'test/browser/in-page/*.test.ts';
const PACKAGE = 'test/package.test.ts';

// Only a hang should time out: no test measures speed.
const shared = { testTimeout: 120_000, hookTimeout: 120_000 };

export default defineConfig({
  test: {
    // Many tests spend their time waiting for servers, browsers and other processes.
    maxWorkers: availableParallelism() + 1,
    projects: [
      {
        resolve: {
          alias: {
            'millrace/testing': source('src/testing/index.ts'),
            'millrace/table': source('src/table/index.ts'),
            'millrace/arrow': source('src/formats/arrow/index.ts'),
            'millrace/client': source('edge/client/index.ts'),
            'millrace/connectors/kafka': source('src/connectors/kafka/index.ts'),
            'millrace/connectors/rabbitmq': source('src/connectors/rabbitmq/index.ts'),
            'millrace/connectors/mysql': source('src/connectors/mysql/index.ts'),
            'millrace/edge': source('edge/index.ts'),
            'millrace/node': source('src/node/index.ts'),
            millrace: source('src/index.ts'),
            '#connectors': source('src/node/connectors/index.ts'),
          },
        },
        test: {
          ...shared,
          name: 'node',
          include: ['test/**/*.test.ts'],
          exclude: [IN_PAGE, PACKAGE, 'test/services/**'],
        },
      },
      // It installs the package several times, which takes minutes, so it has a script of its own.
      { test: { ...shared, name: 'package', include: [PACKAGE] } },
      {
        // These run the built package, inside the browser.
        resolve: {
          alias: {
            'millrace/browser': source('dist/browser.js'),
            millrace: source('dist/index.js'),
          },
        },
        optimizeDeps: { noDiscovery: true, include: ['fast-check'] },
        test: {
          ...shared,
          name: 'chromium',
          api: { host: '127.0.0.1' },
          include: [IN_PAGE],
          browser: {
            enabled: true,
            headless: true,
            screenshotFailures: false,
            instances: [{ browser: 'chromium' }],
            provider: playwright({
              launchOptions: { executablePath: findChromium(), args: QUIET_FLAGS },
            }),
          },
        },
      },
    ],
  },
});
