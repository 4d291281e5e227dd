import type { SourceFunction } from '../functions/io-functions.ts';
import type { OperatorContext } from './operator.ts';

/** A source of an async iterable's records. Cancelling lets go of the iterable, even in a wait. */
export function iteratingSource(
  open: () => AsyncIterable<unknown>,
  { name, operatorStore, warn }: OperatorContext,
): SourceFunction<unknown> {
  let release = (): unknown => undefined;
  return {
    async run(ctx) {
      const records = open();
      if (operatorStore.isRestored) {
        warn(
          'resume',
          `${name} is an async iterable, which has no offset, so it is read from wherever it now ` +
            'begins. For exactly-once, use addSource() with a CheckpointedFunction.',
        );
      }
      // A stream's own iterator would finish the read that it is in before it let go.
      const reader = records instanceof ReadableStream ? records.getReader() : undefined;
      const iterator = reader ? undefined : records[Symbol.asyncIterator]();
      release = () => (reader ? reader.cancel().catch(() => {}) : iterator?.return?.());
      for (;;) {
        const { done, value } = await (reader?.read() ??
          (iterator as AsyncIterator<unknown>).next());
        if (done) return;
        await ctx.collect(value);
      }
    },
    cancel: () => release(),
  };
}
