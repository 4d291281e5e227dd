// How records become messages, and messages records.

import { toTaggedJson } from '../base/tagged-json.ts';

/** A result of null or undefined passes the message over. A throw sends it to `onError`. */
export type DeserializationSchema<T, Message = Uint8Array> =
  | { deserialize(message: Message): T | null | undefined }
  | ((message: Message) => T | null | undefined);

/** Text is written as UTF-8. */
export type SerializationSchema<T> =
  { serialize(value: T): Uint8Array | string } | ((value: T) => Uint8Array | string);

let utf8: TextDecoder | undefined;

function textOf(bytes: Uint8Array): string {
  utf8 ??= new TextDecoder('utf-8', { fatal: true });
  return utf8.decode(bytes);
}

/** Each message is UTF-8 text. */
export class SimpleStringSchema {
  deserialize(message: Uint8Array): string {
    return textOf(message);
  }

  serialize(value: string): string {
    return value;
  }
}

/** Each message is a JSON value. They are scanned in the kernel, for only the fields that the job reads. */
export class JsonDeserializationSchema<T = Record<string, unknown>> {
  /** @internal The kernel cannot stand in for a subclass's own method. */
  get $isScannable(): boolean {
    return this.deserialize === JsonDeserializationSchema.prototype.deserialize;
  }

  deserialize(message: Uint8Array): T {
    return JSON.parse(textOf(message));
  }
}

/** Writes JSON, with the usual tags for what that cannot say, such as a `Date`. */
export class JsonSerializationSchema<T = unknown> {
  serialize(value: T): string {
    return toTaggedJson(value);
  }
}
