// Lets an operator work on keys that may be out of memory, without ever waiting itself.
//
// Before a batch, the gate brings in the batch's keys. Keys that are only due are found through the
// table's *horizon*: the first due of any key that may not be in memory. The operator fires up to
// there, more keys are brought in, and so on, so that all fire in the order they would have anyway.

import type { Progress, Steps } from '../../base/turns.ts';
import { type Batch, firstIndices, pickBatch } from '../../batch/batch.ts';
import { columnOf } from '../../batch/column.ts';
import { EVENT_TIME, MARK_INDEX, MARK_POSITION, MARK_TIME, MARK_WIDTH } from '../../kernel/abi.ts';
import type { Cells } from '../../kernel/instance.ts';
import type { Vault } from '../../storage/vault.ts';
import type { Gate, Shared, Stage } from '../stage.ts';
import type { Budget } from './budget.ts';
import type { StoredTable } from './stored-table.ts';

export interface Paging {
  readonly stage: Stage;
  readonly table: StoredTable;
  readonly budget: Budget;
  readonly vault: Vault;
  readonly machine: Shared;
}

export class PagingGate implements Gate {
  readonly queue: Steps[] = [];
  readonly #paging: Paging;
  readonly #horizons: readonly number[];

  constructor(paging: Paging) {
    this.#paging = paging;
    this.#horizons = paging.table.keys.keyed.keys.horizons;
  }

  take(batch: Batch): void {
    this.queue.push(this.#process(batch));
  }

  inOrder(work: () => void): void {
    this.fireDue(EVENT_TIME, Number.NaN, work);
  }

  fireDue(domain: number, upTo: number, fire: () => void, after?: () => void): void {
    this.queue.push(this.#fire(domain, upTo, fire, after));
  }

  async load(key: unknown): Promise<void> {
    await this.#paging.budget.makeRoom();
    await this.#load(columnOf([key]));
  }

  *#process(batch: Batch): Steps {
    const { stage, table, budget, machine } = this.#paging;
    for (let rest = batch; !machine.round.hasHalted(stage); ) {
      // Nothing may leave memory between this and the operator's call.
      const making = budget.makeRoom();
      if (making) yield making;
      const loading = rest.keys && this.#load(rest.keys);
      if (loading) yield loading;

      const { marks } = rest;
      const horizon = this.#horizons[EVENT_TIME];
      let mark = Number.isNaN(horizon) ? marks.length : 0;
      while (mark < marks.length && marks[mark + MARK_TIME] < horizon) mark += MARK_WIDTH;
      if (mark === marks.length) {
        stage.process(rest);
        return;
      }
      const all = firstIndices(rest.records.length);
      const count = marks[mark + MARK_INDEX];
      stage.process(pickBatch({ ...rest, marks: marks.subarray(0, mark) }, all.slice(0, count)));
      rest = pickBatch({ ...rest, marks: marks.subarray(mark) }, all.slice(count));
      if (machine.round.hasHalted(stage)) return;
      const [watermark, position] = [marks[mark + MARK_TIME], marks[mark + MARK_POSITION]];
      yield* this.#fire(EVENT_TIME, watermark, () =>
        table.keys.keyed.fireAhead?.(watermark, position),
      );
    }
  }

  *#fire(domain: number, upTo: number, fire: () => void, after?: () => void): Steps {
    const { table, budget, vault } = this.#paging;
    for (fire(); this.#horizons[domain] <= upTo; fire()) {
      yield undefined;
      yield vault.inTurn(async () => {
        if (budget.isExceeded) await budget.relieve();
        await table.loadDue(domain, upTo, budget.room / 2);
      });
    }
    after?.();
    yield undefined;
  }

  #load(keys: Cells): Progress {
    const { table, vault } = this.#paging;
    const probes = table.absentOf(keys);
    return probes.length > 0 ? vault.inTurn(() => table.load(probes)) : undefined;
  }
}
