import {
  approxDistinct,
  count,
  defineJob,
  EventTimeSessionWindows,
  TumblingEventTimeWindows,
} from 'millrace';

interface View {
  page: string;
  visitor: string;
}

const LONGEST_TEXT = 200;
const SESSION_GAP_MS = 30 * 60_000;

/** Anyone can send a beacon, so it may hold anything. */
function isView(record: unknown): record is View {
  const { page, visitor } = Object(record);
  return [page, visitor].every((text) => typeof text === 'string' && text.length <= LONGEST_TEXT);
}

export default defineJob((env) => {
  // Visitors' clocks cannot be trusted, so a view's time is when it arrives.
  env.setStreamTimeCharacteristic('IngestionTime');
  const views = env.input<unknown>('views').filter(isView);
  const eachMinute = TumblingEventTimeWindows.of('1m');

  views
    .keyBy('page')
    .window(eachMinute)
    .earlyResults('2s')
    .aggregate({ views: count() })
    .uid('pages')
    .output('pages');

  views
    .windowAll(eachMinute)
    .earlyResults('2s')
    .aggregate({ visitors: approxDistinct('visitor') })
    .uid('visitors')
    .output('visitors');

  views
    .keyBy('visitor')
    .window(EventTimeSessionWindows.withGap(SESSION_GAP_MS))
    .aggregate({ views: count() })
    .uid('sessions')
    // The output is public, so it does not say who the visitor was.
    .map(({ start, end, views }) => ({ start, lengthMs: end - start - SESSION_GAP_MS, views }))
    .output('sessions');
});
