import { megabytes } from '../parcel.ts';

/** The most of Arrow data that is held in one piece. */
export const MAX_BATCH_BYTES = 2 ** 30;

/** Why Arrow data cannot be read, and what to do. The reader adds where. */
export class Unreadable extends Error {}

export function damaged(what: string): Unreadable {
  return new Unreadable(`The Arrow data is damaged: ${what}. Write or copy it again.`);
}

export function tooLarge(what: string): Unreadable {
  return new Unreadable(
    `${what} is larger than ${megabytes(MAX_BATCH_BYTES)}, or its length is damaged. ` +
      'Write the data as an Arrow stream of smaller record batches.',
  );
}
