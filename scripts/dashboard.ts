// Builds the dashboard and serves it on the loopback address: npm run dashboard [-- --port N]

import { buildDashboard } from './dashboard-site.ts';
import { announce, type Site, serveBuilt } from './static-site.ts';

// The page has the same policy in a meta element, but that does not reach its Workers.
const headers = {
  'content-security-policy': "default-src 'self'; script-src 'self' 'wasm-unsafe-eval'",
};

export function serveDashboard(port = 0, base = '/'): Promise<Site> {
  return serveBuilt(buildDashboard, { port, base, headers });
}

if (import.meta.main) await announce('dashboard', 4173, serveDashboard);
