import { defineJob } from 'millrace';
import { serveJob } from 'millrace/browser';

// The page connects late, and yet must miss nothing.
await serveJob(
  defineJob((env) =>
    env
      .fromElements(1, 2)
      .map((n) => ({ n, f() {} }))
      .output('out'),
  ),
);
setTimeout(() => postMessage('open'), 20);
