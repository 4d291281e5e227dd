// How records get from the subtasks of one step to those of the next.

import { describe } from '../base/errors.ts';
import type { Lambda } from '../base/functions.ts';
import type { Batch } from '../batch/batch.ts';
import type { Column } from '../batch/column.ts';
import { type Faults, Refusal } from '../batch/faults.ts';
import { type Selector, selectFrom } from '../batch/selector.ts';
import type { Kernel } from '../kernel/kernel.ts';
import { keyGroupsOf } from '../kernel/key-table.ts';

export const EVERY_SUBTASK = -1;

export interface Routing {
  readonly kernel: Kernel;
  readonly sender: number;
  readonly senders: number;
  readonly receivers: number;
  /** The receivers' maximum parallelism. */
  readonly keyGroups: number;
  /** How many records this sender has sent before. */
  readonly sent: number;
  readonly faults: Faults;
}

export interface Partitioning {
  readonly name: string;
  /** The receiver of each record. */
  route(batch: Batch, routing: Routing): Int32Array;
}

function eachBy(name: string, choose: (nth: number, routing: Routing) => number): Partitioning {
  return {
    name,
    route: (batch, routing) =>
      batch.positions.map((_, index) => choose(routing.sent + index, routing)),
  };
}

export function subtasksOfKeys(
  keys: Column,
  { kernel, receivers, keyGroups }: Pick<Routing, 'kernel' | 'receivers' | 'keyGroups'>,
): Int32Array {
  const routes = keyGroupsOf(kernel, keys, keyGroups);
  for (let at = 0; at < routes.length; at++) routes[at] = (routes[at] * receivers) / keyGroups;
  return routes;
}

export const BY_KEY: Partitioning = {
  name: 'hash',
  route: ({ keys }, routing) => subtasksOfKeys(keys as Column, routing),
};
export const FORWARD = eachBy('forward', (_, { sender }) => sender);
export const GLOBAL = eachBy('global', () => 0);
export const BROADCAST = eachBy('broadcast', () => EVERY_SUBTASK);
export const REBALANCE = eachBy(
  'rebalance',
  (nth, { sender, receivers }) => (sender + nth) % receivers,
);

/** Each sender takes turns among its own share of the receivers. */
export const RESCALE = eachBy('rescale', (nth, { sender, senders, receivers }) => {
  if (receivers < senders) return Math.floor((sender * receivers) / senders);
  const [first, end] = [sender, sender + 1].map((one) => Math.ceil((one * receivers) / senders));
  return first + (nth % (end - first));
});

/** It only looks random, so that runs repeat. */
export const SHUFFLE = eachBy('shuffle', (nth, { sender, receivers }) => {
  const mixed = Math.imul(nth + 1 + (sender << 20), 0x9e3779b1);
  return Math.floor(((Math.imul(mixed ^ (mixed >>> 15), 0x85ebca6b) >>> 0) / 2 ** 32) * receivers);
});

export function customPartitioning(partition: Lambda, selector: Selector): Partitioning {
  const receiverOf = (record: unknown, receivers: number): number => {
    const chosen = partition(
      selectFrom(record, selector, 'partitionCustom()'),
      receivers,
    ) as number;
    if (Number.isInteger(chosen) && chosen >= 0 && chosen < receivers) return chosen;
    throw new Refusal(
      `The partitioner gave ${describe(chosen)}, and must give a whole number from 0 to ${receivers - 1}.`,
    );
  };
  return {
    name: 'custom',
    route: ({ records }, { receivers, faults }) =>
      Int32Array.from(
        records.objects(),
        (record, index) => faults.attempt(index, () => receiverOf(record, receivers)) ?? 0,
      ),
  };
}
