// The suite runs here, and each of its calls is made on a real Durable Object's SQLite.

import { afterAll, beforeAll } from 'vitest';
import { plainCodec } from '../../src/storage/codec/codec.ts';
import { describeStorage } from '../conformance/storage-suite.ts';
import { launch } from './workerd.ts';

let host: Awaited<ReturnType<typeof launch>>;
beforeAll(async () => {
  host = await launch(`
    import { sqlStorage } from '../../edge/objects/sql-storage.ts';
    import { plainCodec } from '../../src/storage/codec/codec.ts';
    export class JobObject {
      handles = [];
      constructor(state) {
        this.storage = sqlStorage(state.storage);
      }
      async fetch(request) {
        const [handle, method, ...parameters] = plainCodec.decode(await request.bytes());
        const call = method === 'open' ? this.storage.open().then((opened) => this.handles.push(opened) - 1) : this.handles[handle][method](...parameters);
        return new Response(plainCodec.encode(await call.then((value) => ({ value }), ({ message }) => ({ message }))));
      }
    }
    export default { fetch: (request, { JOB }) => JOB.get(JOB.idFromName(request.url)).fetch(request) };`);
});
afterAll(() => host.stop());

describeStorage("a Durable Object's SQLite", () => {
  const url = `${host.url}/${crypto.randomUUID()}`;
  async function call(...message) {
    const response = await fetch(url, { method: 'POST', body: plainCodec.encode(message) });
    const answer = plainCodec.decode(await response.bytes());
    if ('message' in answer) throw new Error(answer.message);
    return answer.value;
  }
  return {
    async open() {
      const handle = await call(undefined, 'open');
      return Object.fromEntries(
        ['list', 'read', 'commit', 'close'].map((method) => [
          method,
          (...parameters) => call(handle, method, ...parameters),
        ]),
      );
    },
  };
});
