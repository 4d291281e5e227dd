// Under `onError: 'fail'`, a send must leave no trace if a record fails in any shard. So it is first tried:
// each shard that it would reach puts its part through the job, and takes that back. Levels share no
// state, so they can be tried one after another, and no transaction stays open between calls.

import { runSteps, type Steps } from '../../src/base/turns.ts';
import { loadFormat } from '../../src/formats/load-format.ts';
import type { Attempt } from '../../src/runtime/attempt.ts';
import type { Inlet } from '../../src/runtime/inlet.ts';
import type { MemoryPayload } from '../../src/runtime/payload.ts';
import type { Layout } from './layout.ts';
import type { Posted } from './letters.ts';
import { posted } from './mailbox.ts';
import type { Peer } from './peer.ts';
import type { PostOffice } from './post-office.ts';

/** An async call that is never answered needs the clock to time out. */
export function holdClockIfSafe({ machine, scheduler }: Attempt): () => void {
  return machine.plan.steps.some(({ node }) => node.isAsync) ? () => {} : scheduler.holdClock();
}

/** Gives the letters that `work` would send, or throws what it would. */
export async function onTrial(
  attempt: Attempt,
  work: (office: PostOffice) => Steps,
): Promise<Posted[]> {
  const { scheduler, machine, keeper } = attempt;
  const office = machine.host.border as PostOffice;
  const letters: Posted[] = [];
  function* tryWork(): Steps {
    yield scheduler.drain();
    yield keeper?.makeRoom();
    yield scheduler.settle();
    const releaseClock = holdClockIfSafe(attempt);
    let position = 0;
    office.onTrial = (mailing) => letters.push(...posted(mailing, office.shard, position++));
    machine.onError = 'fail';
    machine.begin();
    try {
      yield* work(office);
      yield scheduler.settle();
    } finally {
      if (scheduler.state === 'running') scheduler.guard(() => machine.rollback());
      machine.onError = machine.host.onError;
      office.onTrial = undefined;
      releaseClock();
      scheduler.attempt(() => scheduler.tick());
    }
  }
  await scheduler.exclusively(() => runSteps(tryWork()));
  return letters;
}

/** Throws what the send would meet, in whichever shard. All mail must have arrived. */
export async function trySend(
  attempt: Attempt,
  { inlet, payload }: { readonly inlet: Inlet; readonly payload: MemoryPayload },
  { levels }: Layout,
  peerAt: (shard: number) => Peer,
): Promise<void> {
  if (payload.kind === 'bytes') await loadFormat(payload.format);
  const letters = await onTrial(attempt, function* () {
    const { knownColumns } = inlet;
    try {
      for (const parcel of inlet.parcelsOf(payload)) yield* attempt.push(inlet.source, parcel);
    } finally {
      inlet.knownColumns = knownColumns;
    }
  });
  for (const [level, { receivers }] of levels.entries()) {
    const trials = Array.from({ length: receivers }, (_, shard) => {
      const own = letters.filter((letter) => letter.shard === shard && letter.level === level);
      return own.length > 0 ? peerAt(shard).tryLetters(own) : [];
    });
    await Promise.allSettled(trials);
    letters.push(...(await Promise.all(trials)).flat());
  }
}
