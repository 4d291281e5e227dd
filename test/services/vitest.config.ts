import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

// These run the built package, against real servers.
export default defineConfig({
  root: fileURLToPath(new URL('../..', import.meta.url)),
  test: {
    include: ['test/services/*.test.ts'],
    globalSetup: 'test/services/servers/install.ts',
    server: { deps: { external: [/\/dist\//] } },
    maxWorkers: 2,
    // Only a hang should time out: no test measures speed.
    testTimeout: 300_000,
    hookTimeout: 300_000,
    expect: { poll: { timeout: 120_000, interval: 50 } },
  },
});
