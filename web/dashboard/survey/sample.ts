// The first and last records of a file, as the engine reads them.

import { defineJob, type InputOptions, startJob } from 'millrace';
import { isPlainObject, messageOf } from '../../../src/base/errors.ts';
import type { ByteFormat } from '../../../src/formats/byte-formats.ts';
import { MOST_SNIFFED_BYTES, sniffFormat } from '../../../src/formats/sniff.ts';
import { INPUT } from '../job/plan.ts';

/** The second is for a file whose first record is long: it is over the engine's limit for one. */
const SAMPLE_BYTES = [512 * 1024, 20 * 1024 * 1024];
const TAIL_BYTES = 64 * 1024;
const LINE_FEED = 0x0a;
const MOST_RECORDS = 10_000;
const OTHER_FILES: [signature: string, advice: string][] = [
  ['\x1f\x8b', 'is compressed with gzip. Unpack it first'],
  ['PK\x03\x04', 'is a spreadsheet or a zip archive. Save it as CSV, or unpack it'],
  ['\xd0\xcf\x11\xe0', 'is a spreadsheet. Save it as CSV'],
  ['PAR1\x15', 'is Parquet. Convert it to CSV or NDJSON'],
];

export interface Sample {
  readonly format: ByteFormat;
  readonly unwrap: string | undefined;
  readonly records: readonly unknown[];
  /** How much of the file those are, from 0 to 1. */
  readonly share: number;
  /** Some from the end, if the file is longer and they can be found. They only tell its span. */
  readonly tail: readonly unknown[];
  readonly warnings: readonly string[];
}

export async function sampleOf(
  file: File,
  stated: ByteFormat | undefined,
  options: InputOptions,
): Promise<Sample> {
  const format = stated ?? (await formatOf(file));
  for (const bytes of SAMPLE_BYTES) {
    const { rows, failures, warnings } = await readHead(file, bytes, format, options);
    if (failures.length > rows.length) throw new Error(failures[0]);
    const unwrap = rows.length === 1 ? fieldWithRecords(rows[0]) : undefined;
    const all = unwrap === undefined ? rows : (rows[0] as Record<string, unknown[]>)[unwrap];
    if (all.length === 0) continue;
    const records = all.slice(0, MOST_RECORDS);
    const share = Math.min(1, bytes / file.size) * (records.length / all.length);
    const joined = bytes < file.size ? await withoutMiddle(file, bytes) : undefined;
    const tail = joined
      ? (await readHead(joined, joined.size, format, options)).rows.slice(rows.length)
      : all.slice(MOST_RECORDS).slice(-1000);
    return { format, unwrap, records, share, tail, warnings };
  }
  throw new Error('The file has no records.');
}

async function formatOf(file: File): Promise<ByteFormat> {
  const head = new Uint8Array(await file.slice(0, MOST_SNIFFED_BYTES).arrayBuffer());
  const start = String.fromCharCode(...head.subarray(0, 8));
  const other = OTHER_FILES.find(([signature]) => start.startsWith(signature));
  if (other) throw new Error(`This file ${other[1]}.`);
  if (/\.[ct]sv$/i.test(file.name)) return 'csv';
  if (/\.(ndjson|jsonl)$/i.test(file.name)) return 'ndjson';
  const sniffed = sniffFormat(head, head.length === file.size, true) ?? 'csv';
  // NDJSON is often named .json too.
  return sniffed === 'csv' && /json$/i.test(file.name) ? 'json' : sniffed;
}

/** The whole lines of its head, and then its last lines. */
async function withoutMiddle(file: File, headBytes: number): Promise<Blob> {
  const head = new Uint8Array(await file.slice(0, headBytes).arrayBuffer());
  const tail = new Uint8Array(
    await file.slice(Math.max(headBytes, file.size - TAIL_BYTES)).arrayBuffer(),
  );
  return new Blob([
    head.subarray(0, head.lastIndexOf(LINE_FEED) + 1),
    tail.subarray(tail.indexOf(LINE_FEED) + 1),
  ]);
}

async function readHead(
  file: Blob,
  bytes: number,
  format: ByteFormat,
  options: InputOptions,
): Promise<{ rows: unknown[]; failures: string[]; warnings: string[] }> {
  const rows: unknown[] = [];
  const failures: string[] = [];
  const warnings: string[] = [];
  const job = defineJob((env) => void env.input(INPUT, options).output('rows'));
  const running = await startJob(job, { onWarning: (warning) => warnings.push(warning) });
  running.subscribe('rows', (more) => rows.push(...more));
  running.subscribe('$dead', (letters) => {
    for (const { position, error } of letters) failures.push(`Line ${position}: ${error}`);
  });

  // The stream breaks off rather than ends, so that the record that is cut in two is not read.
  const cut = new Error('The sample ends here.');
  const chunks = [new Uint8Array(await file.slice(0, bytes).arrayBuffer())];
  const pull = (controller: ReadableStreamDefaultController<Uint8Array>): void => {
    const chunk = chunks.pop();
    if (chunk) controller.enqueue(chunk);
    else if (bytes < file.size) controller.error(cut);
    else controller.close();
  };
  try {
    await running.send(INPUT, new ReadableStream({ pull }, { highWaterMark: 0 }), { format });
  } catch (error) {
    if (error !== cut && (error as Error).cause !== cut) failures.push(messageOf(error));
  }
  await running.close();
  return { rows, failures, warnings };
}

/** As `features` is in GeoJSON, or `data` in many a response. */
function fieldWithRecords(document: unknown): string | undefined {
  if (!isPlainObject(document)) return undefined;
  const lengthOf = (name: string): number => {
    const held = document[name];
    return Array.isArray(held) && isPlainObject(held[0]) ? held.length : 0;
  };
  return Object.keys(document)
    .filter(lengthOf)
    .sort((a, b) => lengthOf(b) - lengthOf(a))[0];
}
