import { counted, describe, StoredStateError } from '../../base/errors.ts';
import { runSteps, type Steps } from '../../base/turns.ts';
import { loadFormat } from '../../formats/load-format.ts';
import type { Codec } from '../../storage/codec/codec.ts';
import type { Attempt } from '../attempt.ts';
import type { Border } from '../border.ts';
import type { MemoryPayload } from '../payload.ts';
import type { LogEntry, LogRecord, Stretch } from './input-log.ts';
import type { Outbox } from './outbox.ts';

/**
 * Has the job go through its log again, with the clock held, and publishes nothing. Says whether that
 * gave the rows that it gave before.
 */
export async function replay(
  attempt: Attempt,
  records: AsyncIterable<LogRecord>,
  { outbox, codec }: { outbox: Outbox; codec: Codec },
): Promise<boolean> {
  const { machine, scheduler } = attempt;
  const differences = new Map<string, number>();
  function* play({ entries, digests }: Stretch): Steps {
    for (const entry of entries) yield* playEntry(attempt, entry, codec);
    yield scheduler.settle();
    const found = outbox.take().digests;
    for (const output of new Set([...digests.keys(), ...found.keys()])) {
      const [published = 0] = digests.get(output) ?? [];
      if (`${digests.get(output)}` !== `${found.get(output)}`)
        differences.set(output, (differences.get(output) ?? 0) + published);
    }
  }
  machine.isReplaying = outbox.isReplaying = true;
  for await (const { stretches } of records) {
    for (const stretch of stretches) await scheduler.exclusively(() => runSteps(play(stretch)));
  }
  machine.isReplaying = outbox.isReplaying = false;

  for (const [output, published] of differences) {
    machine.host.warn(
      `Recovery diverged: the input since the last checkpoint now gives other rows on output ` +
        `${describe(output)} than the ${counted(published, 'row')} published, which stand. The job's ` +
        'code has changed, or depends on chance, the time of day or fields that are not state. ' +
        "Close a job before changing it, and give one that is not deterministic { commit: 'checkpoint' }.",
    );
  }
  return differences.size === 0;
}

function* playEntry(attempt: Attempt, { now, deafMs, send, mail }: LogEntry, codec: Codec): Steps {
  const { machine, scheduler, inlets } = attempt;
  Object.assign(machine, { now, deafMs });
  if (mail) return yield* (machine.host.border as Border).receive(mail);
  if (!send) {
    scheduler.guard(() => machine.moveClock(now));
    yield scheduler.drain();
    return;
  }
  const inlet = inlets.get(send.input);
  if (!inlet) throw unknownInput(send.input);
  const payload = codec.decode<MemoryPayload>(send.payload);
  if (payload.kind === 'bytes') yield loadFormat(payload.format);
  for (const parcel of inlet.parcelsOf(payload)) yield* attempt.push(inlet.source, parcel);
}

export function unknownInput(name: string): StoredStateError {
  return new StoredStateError(
    `The stored state has sends to the input ${describe(name)} that no checkpoint covers, and the ` +
      'job has no such input. Nothing was changed. Start the job as it was, and close it first.',
  );
}
