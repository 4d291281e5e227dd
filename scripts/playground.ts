// Builds the site and serves it on the loopback address: npm run playground [-- --port N]

import { buildSite } from './site/build.ts';
import { announce, type Site, serveBuilt } from './static-site.ts';

/** With no headers of its own, as on any static host. */
export function serveSite(port = 0, base = '/'): Promise<Site> {
  return serveBuilt(buildSite, { port, base });
}

if (import.meta.main) await announce('playground', 4174, serveSite);
