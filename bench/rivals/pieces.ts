const PIECE_BYTES = 64 * 1024;
const LINE_FEED = 10;

/** Decodes whole lines, in pieces large enough to be cheap and small enough to stay in cache. */
export function* textPieces(bytes: Uint8Array): Generator<string> {
  const decoder = new TextDecoder();
  for (let at = 0; at < bytes.length; ) {
    const end = bytes.indexOf(LINE_FEED, at + PIECE_BYTES) + 1 || bytes.length;
    yield decoder.decode(bytes.subarray(at, end));
    at = end;
  }
}
