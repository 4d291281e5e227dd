/** Unlike `crypto.randomUUID`, this works on a page that is not served securely. */
export function randomId(): string {
  return Array.from(crypto.getRandomValues(new Uint32Array(3)), (word) => word.toString(36)).join(
    '-',
  );
}
