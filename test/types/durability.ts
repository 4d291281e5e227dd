import {
  defineJob,
  memoryStorage,
  RestartStrategies,
  type Storage,
  startJob,
  TwoPhaseCommitSinkFunction,
  ValueStateDescriptor,
} from 'millrace';

class Ledger extends TwoPhaseCommitSinkFunction<number, { id: string }> {
  async beginTransaction() {
    return { id: 'x' };
  }
  invoke(_transaction: { id: string }, _amount: number) {}
  preCommit() {}
  commit() {}
  abort() {}
}

class Money {
  cents = 0;
}

const job = defineJob((env) => {
  env.enableCheckpointing('1s').setRestartStrategy(RestartStrategies.fixedDelayRestart(2, '3s'));
  env.registerType(Money, {
    serialize: ({ cents }) => cents,
    deserialize: (cents) => Object.assign(new Money(), { cents: cents + 0 }),
  });
  // @ts-expect-error: it could not be read back
  env.registerType(Money, { serialize: ({ cents }: Money) => cents });
  env.fromElements(1).addSink(new Ledger());
  env.fromElements(1).addSink({ create: () => new Ledger() });
  // @ts-expect-error: the ledger takes numbers
  env.fromElements('one').addSink(new Ledger());
});

export const migrated = new ValueStateDescriptor<{ sum: number }>('total', {
  version: 1,
  migrate: (sum: number) => ({ sum }),
});
// @ts-expect-error: it must give the new shape
export const misfit = new ValueStateDescriptor<number>('total', { version: 1, migrate: String });

export async function download(storage: Storage = memoryStorage()): Promise<Response> {
  const running = await startJob(job, { storage, commit: 'checkpoint', memoryBudget: 2 ** 26 });
  return new Response(await running.savepoint());
}
