import type { DataStream } from '../../api/data-stream.ts';
import { MillraceError } from '../../base/errors.ts';
import type { Edge } from '../../graph/nodes.ts';
import { type Item, textOf } from '../expressions/term.ts';
import type { Fields } from '../operators/changes.ts';
import { checkDifferent } from './checks.ts';
import type { Scan, TimeKind } from './relation.ts';

/** `listed` are columns and times. With no column among them, the table is open. */
export function scanOf(
  where: string,
  stream: DataStream<Fields>,
  listed: readonly Item[],
  isUpdating: boolean,
): Scan {
  const names = listed.map(([name]) => name);
  const stamps = listed.filter(([, { kind }]) => kind === 'rowtime' || kind === 'proctime');
  const odd = listed.find((item) => !stamps.includes(item) && textOf(item[1]) !== item[0]);
  if (odd || names.includes('*')) {
    throw new MillraceError(
      `${where} takes the names of fields, and times such as $('ts').rowtime(). For anything else, follow it with select().`,
    );
  }
  if (isUpdating && stamps.some(([, { kind }]) => kind === 'proctime'))
    throw new MillraceError(
      `${where} cannot use proctime(): a retraction would differ from its row.`,
    );
  checkDifferent(where, names);
  const isListed = stamps.length < listed.length;
  const field = timeFieldOf(stream.edges);
  const times = new Map<string, TimeKind>(
    field !== undefined && (!isListed || names.includes(field)) ? [[field, 'rowtime']] : [],
  );
  for (const [name, { kind }] of stamps) times.set(name, kind as TimeKind);
  return {
    kind: 'scan',
    stream,
    isListed,
    stamps,
    columns: isListed ? names : undefined,
    dropped: [],
    times,
    isUpdating,
  };
}

/** The field that the records' timestamps were taken from by name, if they are still those records. */
function timeFieldOf(edges: readonly Edge[]): string | undefined {
  const fields = edges.map(({ from: { kind, detail, passesRecords, inputs }, sideOutput }) => {
    if (kind === 'timestamps' && detail !== undefined)
      return typeof detail === 'string' ? detail : undefined;
    return passesRecords && sideOutput === undefined ? timeFieldOf(inputs) : undefined;
  });
  return fields.every((field) => field === fields[0]) ? fields[0] : undefined;
}
