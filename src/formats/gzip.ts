export const GZIP_FIRST_BYTE = 0x1f;

export function isGzip(head: ArrayLike<number>): boolean {
  return head[0] === GZIP_FIRST_BYTE && head[1] === 0x8b;
}
