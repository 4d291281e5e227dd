import { once } from 'node:events';
import { createServer } from 'node:http';
import { basename, join } from 'node:path';
import { build } from 'esbuild';

export const STRICT_POLICY = "script-src 'self' 'wasm-unsafe-eval'";

/** Serves files by name under a strict policy, and `index.html` for any other path. */
export async function serveFiles(contentsOf) {
  const server = createServer(({ url }, response) => {
    const script = url.endsWith('.js') && contentsOf(url.slice(1));
    response.writeHead(200, {
      'content-type': script ? 'text/javascript' : 'text/html',
      'content-security-policy': STRICT_POLICY,
    });
    response.end(script || (url === '/away' ? '<p>Away' : contentsOf('index.html')));
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  return {
    url: `http://127.0.0.1:${server.address().port}`,
    close: () => server.close().closeAllConnections(),
  };
}

/** The folder site/, bundled against the built package. */
export async function serveSite() {
  const { outputFiles } = await build({
    entryPoints: ['page.ts', 'worker.ts'].map((name) => join(import.meta.dirname, 'site', name)),
    outdir: '.',
    bundle: true,
    splitting: true,
    format: 'esm',
    tsconfigRaw: {},
    write: false,
  });
  const files = new Map(outputFiles.map(({ path, text }) => [basename(path), text]));
  files.set('index.html', '<script type="module" src="/page.js"></script>');
  return serveFiles((name) => files.get(name));
}
