// A structured clone of an error loses its class and its own fields, and fails if they are not data.

import { JobError, MillraceError, StoredStateError } from '../base/errors.ts';
import { RecordError } from '../runtime/record-error.ts';
import { plainCodec } from '../storage/codec/codec.ts';

/** Each comes before those that it extends. */
const CLASSES = [
  StoredStateError,
  JobError,
  RecordError,
  MillraceError,
  TypeError,
  RangeError,
  SyntaxError,
  Error,
];

export interface PackedError {
  /** Its place in `CLASSES`, or -1 if what was thrown is no error. */
  readonly kind: number;
  readonly fields: Uint8Array;
  readonly cause: PackedError | undefined;
}

export function packError(thrown: unknown, causesLeft = 8): PackedError {
  const kind = CLASSES.findIndex((one) => thrown instanceof one);
  if (kind < 0) return { kind, fields: plainCodec.encodeRows([thrown]), cause: undefined };
  const { name, message, stack, cause, ...own } = thrown as Error;
  return {
    kind,
    fields: plainCodec.encodeRows([{ ...own, name, message, stack }]),
    cause: cause === undefined || causesLeft === 0 ? undefined : packError(cause, causesLeft - 1),
  };
}

export function unpackError({ kind, fields, cause }: PackedError): unknown {
  const [own] = plainCodec.decode<Error[]>(fields);
  if (kind < 0) return own;
  const options = cause && { cause: unpackError(cause) };
  return Object.assign(Reflect.construct(Error, [own.message, options], CLASSES[kind]), own);
}
