import * as fc from 'fast-check';
import * as m from 'millrace';
import { describe, expect, test } from 'vitest';
import { harness } from './support/jobs.ts';
import { holds } from './support/property.ts';

const KEYS = ['a', 'b'];
const TTLS = {
  none: undefined,
  'from writes': (builder) => builder,
  'from reads': (builder) => builder.updateTtlOnReadAndWrite(),
  'with a last look': (builder) => builder.returnExpiredIfNotCleanedUp(),
};

const boxed = (n) => ({ inner: { numbers: [n] } });
const mutate = (held, n) => held?.inner?.numbers.push(n);
const slot = (n) => (n % 5 === 4 ? ['tuple', n % 2] : n % 5);

/** What a record can do to its key's state, given a number. */
const EDITS = {
  update: ({ value }, n) => value.update(n % 2 ? n : boxed(n)),
  mutateValue: ({ value }, n) => mutate(value.value(), n),
  clearValue: ({ value }) => value.clear(),
  add: ({ list }, n) => list.add(boxed(n)),
  addAll: ({ list }, n) => list.addAll([n, boxed(n)]),
  dropFirst: ({ list }) => list.update(list.get().slice(1)),
  mutateItem: ({ list }, n) => mutate(list.get().at(-1), n),
  clearList: ({ list }) => list.clear(),
  put: ({ map }, n) => map.put(slot(n), boxed(n)),
  putNumber: ({ map }, n) => map.put(slot(n), n),
  putMany: ({ map }, n) => map.putAll([n, n + 3, n + 1].map((one) => [slot(one), boxed(n)])),
  remove: ({ map }, n) => map.remove(slot(n)),
  moveToEnd({ map }, n) {
    const held = map.get(slot(n));
    map.remove(slot(n));
    map.put(slot(n), held);
  },
  mutateEntry: ({ map }, n) => mutate(map.get(slot(n)), n),
  mutateEntries: ({ map }, n) => map.values().map((held) => mutate(held, n)),
  isEmpty: ({ map }) => map.isEmpty(),
  clearMap: ({ map }) => map.clear(),
};

function editing(ttl) {
  const config = TTLS[ttl]?.(m.StateTtlConfig.newBuilder(10)).build();
  const aging = (descriptor) => (config ? descriptor.enableTimeToLive(config) : descriptor);
  class Editor extends m.RichFlatMapFunction {
    open() {
      const context = this.getRuntimeContext();
      this.value = context.getState(aging(new m.ValueStateDescriptor('value')));
      this.list = context.getListState(aging(new m.ListStateDescriptor('list')));
      this.map = context.getMapState(aging(new m.MapStateDescriptor('map')));
    }
    flatMap({ edit, n }, out) {
      if (edit === 'fail') throw new Error('refused');
      if (edit === 'show')
        out.collect(JSON.stringify([this.value.value(), this.list.get(), this.map.entries()]));
      else EDITS[edit](this, n);
    }
  }
  return harness((input) => input.keyBy('key').flatMap(new Editor()), { onError: 'fail' });
}

/** Each step is a wait, a send that fails if `withFailures`, a send that stands, and perhaps a look. */
async function play(ttl, steps, withFailures) {
  const job = await editing(ttl);
  const show = () => job.send(...KEYS.map((key) => ({ key, edit: 'show' })));
  const shown = [];
  for (const { waitMs, undone, kept, looks } of steps) {
    await job.advance(waitMs);
    if (withFailures)
      await expect(job.send(...undone, { key: 'a', edit: 'fail' })).rejects.toThrow('refused');
    await job.send(...kept);
    if (looks) shown.push(await show());
  }
  // Items run out one by one, which shows when each was stamped.
  for (let ms = 0; ms < 10; ms++) {
    await job.advance(ttl === 'from reads' ? 7 : 1);
    shown.push(await show());
  }
  const { stateKeys } = await job.operator('flatMap');
  await job.running.close();
  return { shown, stateKeys };
}

describe('a send that is rolled back', () => {
  const editOf = (names, keys = KEYS) =>
    fc.record({
      key: fc.constantFrom(...keys),
      edit: fc.constantFrom(...names),
      n: fc.nat(99),
    });
  const few = fc.array(editOf(Object.keys(EDITS)), { maxLength: 30, size: 'max' });
  // Past 256 changes to one state of one key, a copy takes the place of undoing each.
  const many = fc
    .constantFrom(['add', 'addAll'], ['put', 'remove', 'moveToEnd', 'mutateEntry'], ['update'])
    .chain((names) => fc.array(editOf(names, ['a']), { minLength: 245, maxLength: 300 }));
  const step = fc.record({
    waitMs: fc.nat(6),
    undone: fc.oneof(
      few,
      fc.tuple(few, many, few).map((parts) => parts.flat()),
    ),
    kept: few,
    looks: fc.boolean(),
  });

  test.each(Object.keys(TTLS))('leaves no trace in state (time to live: %s)', (ttl) =>
    holds(
      fc.asyncProperty(fc.array(step, { minLength: 2, maxLength: 5 }), async (steps) => {
        expect(await play(ttl, steps, true)).toEqual(await play(ttl, steps, false));
      }),
      60,
    ),
  );

  test('takes with it what a watermark generator has seen', async () => {
    const strategy = m.WatermarkStrategy.forGenerator(() => ({
      latest: -Infinity,
      onEvent(_, timestamp) {
        this.latest = Math.max(this.latest, timestamp);
      },
      onPeriodicEmit(output) {
        output.emitWatermark(this.latest - 1);
      },
    })).withTimestampAssigner('ts');
    const job = await harness(
      (input) =>
        input
          .assignTimestampsAndWatermarks(strategy)
          .keyBy('key')
          .timeWindow(10)
          .aggregate({ n: m.count() }),
      { onError: 'fail' },
    );
    await expect(job.send({ key: 'a', ts: 5000 }, { ts: 5001 })).rejects.toThrow('no key');
    expect(await job.send(...[1, 2, 13].map((ts) => ({ key: 'a', ts })))).toEqual([
      { key: 'a', start: 0, end: 10, n: 2 },
    ]);
  });
});
