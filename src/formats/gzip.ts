export const GZIP_FIRST_BYTE = 0x1f;

export function isGzip(head: Uint8Array): boolean {
  return head[0] === GZIP_FIRST_BYTE && head[1] === 0x8b;
}
