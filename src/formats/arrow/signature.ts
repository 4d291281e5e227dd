/** Begins and ends Arrow's file form. */
export const FILE_MAGIC = 'ARROW1';
export const FILE_START = `${FILE_MAGIC}\0\0`;
/** Comes before each message, and so begins the stream form. */
export const MESSAGE_START = '\xff\xff\xff\xff';

export function hasSignature(bytes: Uint8Array, signature: string): boolean {
  return String.fromCharCode(...bytes.subarray(0, signature.length)) === signature;
}

export function isArrow(head: Uint8Array): boolean {
  return hasSignature(head, FILE_START) || hasSignature(head, MESSAGE_START);
}
