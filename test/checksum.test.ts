import { expect, test } from 'vitest';
import { checksum } from '../src/storage/checksum.ts';

test.each([
  ['', 0, 0x02cc5d05],
  ['', 2654435761, 0x36b78ae7],
  ['a', 0, 0x550d7456],
  ['abc', 0, 0x32d153ff],
  ['message digest', 0, 0x7c948494],
  ['abcdefghijklmnopqrstuvwxyz', 0, 0x63a14d5f],
  ['Nobody inspects the spammish repetition', 0, 0xe2293b2f],
  ['ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789', 0, 0x9c285e64],
])('the checksum of %j with seed %i is the published XXH32', (text, seed, expected) => {
  const encode = (string) => new TextEncoder().encode(string);
  expect(checksum(encode(text), seed)).toBe(expected);
  expect(checksum(encode(`<${text}>`).subarray(1, -1), seed)).toBe(expected);
});
