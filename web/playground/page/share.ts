// A share link's fragment is `share=`, and then { code, scene } as JSON, deflated, in URL-safe base64.

import type { Order } from '../film.ts';
import { isScene } from '../scene.ts';

export const SHARE_PREFIX = 'share=';
const MOST_BYTES = 200_000;

export async function packShare(order: Order): Promise<string> {
  const stream = new Blob([JSON.stringify(order)])
    .stream()
    .pipeThrough(new CompressionStream('deflate'));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  const base64 = btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(''));
  return SHARE_PREFIX + base64.replaceAll('+', '-').replaceAll('/', '_').replaceAll('=', '');
}

/** Nothing if it is damaged, or far too large. */
export async function unpackShare(fragment: string): Promise<Order | undefined> {
  let size = 0;
  const capped = new TransformStream<Uint8Array, Uint8Array>({
    transform(chunk, controller) {
      size += chunk.length;
      if (size > MOST_BYTES) throw new RangeError();
      controller.enqueue(chunk);
    },
  });
  try {
    const base64 = fragment.slice(SHARE_PREFIX.length).replaceAll('-', '+').replaceAll('_', '/');
    const bytes = Uint8Array.from(atob(base64), (character) => character.charCodeAt(0));
    const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream('deflate'));
    const { code, scene } = await new Response(stream.pipeThrough(capped)).json();
    return typeof code === 'string' && isScene(scene) ? { code, scene } : undefined;
  } catch {
    return undefined;
  }
}
