// Makes parcels of the messages that a source has collected.

import { refusePromise } from '../base/checks.ts';
import { JobError, messageOf } from '../base/errors.ts';
import { lambdaOf } from '../base/functions.ts';
import { OnDemand } from '../base/on-demand.ts';
import { sourceBatch } from '../batch/batch.ts';
import { Faults } from '../batch/faults.ts';
import { objectRecords, type Records } from '../batch/records.ts';
import type { Needs, Origin, Parcel } from '../formats/parcel.ts';
import type { Messages } from '../functions/io-functions.ts';
import type { JsonDeserializationSchema } from '../functions/schemas.ts';

type AnyMessages = Messages<unknown, unknown>;

/** Small enough that the bytes are still in cache when the kernel scans them. */
const MOST_BYTES = 512 * 1024;
const scanner = new OnDemand('scans messages', () => import('../formats/scan-messages.ts'));

/** Cuts messages into runs that each make one parcel. */
export function* runsOf(all: AnyMessages, mostCount: number): Generator<AnyMessages> {
  const { messages, schema, positions, timestamps } = all;
  if (positions.length !== messages.length || (timestamps ?? messages).length !== messages.length)
    throw new JobError(
      'collectMessages() takes one position, and one timestamp or none, for each message.',
    );
  for (let [start, end] = [0, 0]; start < messages.length; start = end) {
    for (
      let bytes = 0;
      end < messages.length && end - start < mostCount && bytes < MOST_BYTES;
      end++
    )
      bytes += (messages[end] as Uint8Array | undefined)?.byteLength ?? 0;
    yield {
      schema,
      messages: messages.slice(start, end),
      positions: positions.slice(start, end),
      timestamps: timestamps?.slice(start, end),
    };
  }
}

export async function parcelOfRun(run: AnyMessages, origin: Origin, needs: Needs): Promise<Parcel> {
  const faults = new Faults();
  const scanned = await scan(run, needs);
  const [records, kept] = scanned ? [scanned] : deserialized(run, faults);
  const indexOf = (index: number): number => kept?.[index] ?? index;
  const timestamps =
    run.timestamps &&
    new Float64Array(kept?.map((at) => run.timestamps?.[at] as number) ?? run.timestamps);
  const hasOddTimes = timestamps?.some((time) => !Number.isFinite(time));
  const batch = { ...sourceBatch(records), timestamps, hasOddTimes };
  return { records, faults, origin, batch, positionOf: (index) => run.positions[indexOf(index)] };
}

/** Whatever the scanner objects to is read again one by one, which finds the message at fault. */
async function scan({ schema, messages }: AnyMessages, needs: Needs): Promise<Records | undefined> {
  const isPlainJson = (schema as JsonDeserializationSchema).$isScannable;
  if (!isPlainJson || !messages.every((message) => message instanceof Uint8Array)) return undefined;
  await scanner.load();
  return scanner.code.scanMessages(messages, needs);
}

/** A message that cannot be read stands for its record. */
function deserialized(
  { schema, messages }: AnyMessages,
  faults: Faults,
): [Records, kept: number[]] {
  const deserialize = lambdaOf('collectMessages()', schema, 'deserialize');
  const [records, kept]: [unknown[], number[]] = [[], []];
  for (const [index, message] of messages.entries()) {
    try {
      const record = deserialize(message);
      refusePromise('deserialize()', record);
      if (record === null || record === undefined) continue;
      records.push(record);
    } catch (cause) {
      if (cause instanceof JobError) throw cause;
      faults.add(records.length, {
        reason: `The message cannot be read: ${messageOf(cause)}`,
        cause,
      });
      records.push(readable(message));
    }
    kept.push(index);
  }
  return [objectRecords(records), kept];
}

/** Bytes are shown as text if they are that, and are otherwise kept as they are. */
function readable(message: unknown): unknown {
  if (!(message instanceof Uint8Array)) return message;
  const text = new TextDecoder('utf-8', { ignoreBOM: true }).decode(message);
  return text.includes('\ufffd') ? new Uint8Array(message) : text;
}
