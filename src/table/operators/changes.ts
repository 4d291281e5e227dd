// Between the steps of a query, the rows of an updating table have their kind in a column of its own.

import { toTaggedJson } from '../../base/tagged-json.ts';
import type { StateDescriptor } from '../../state/descriptor.ts';
import { StateTtlConfig } from '../../state/ttl.ts';

/** An insertion, a row before and after an update, and a deletion. */
export const RowKind = {
  INSERT: '+I',
  UPDATE_BEFORE: '-U',
  UPDATE_AFTER: '+U',
  DELETE: '-D',
} as const;
export type RowKind = (typeof RowKind)[keyof typeof RowKind];

export interface Change<Row> {
  readonly kind: RowKind;
  readonly row: Row;
}

export const KIND = '$kind';

export type Fields = Record<string, unknown>;

export function ownField(record: unknown, name: string): unknown {
  return Object.hasOwn(Object(record), name) ? ((record as Fields)[name] ?? null) : null;
}

/** A row without a kind is an insertion. */
export function changeOf({ [KIND]: kind, ...row }: Fields): Change<Fields> {
  return { kind: (kind as RowKind | null) ?? '+I', row };
}

export function isRetraction(kind: unknown): boolean {
  return kind === '-U' || kind === '-D';
}

/** Equal for rows with equal values, whatever the order of their columns. Null is as good as missing. */
export function identityOfRow(row: object): string {
  const fields = Object.entries(row).filter(([, value]) => value !== null && value !== undefined);
  return toTaggedJson(fields.sort(([a], [b]) => (a < b ? -1 : 1)));
}

/** `retentionMs` is 0 for state that is kept for ever. */
export function retained<Descriptor extends StateDescriptor>(
  descriptor: Descriptor,
  retentionMs: number,
): Descriptor {
  return retentionMs > 0
    ? descriptor.enableTimeToLive(StateTtlConfig.newBuilder(retentionMs).build())
    : descriptor;
}
