// What a file in rows/ exports by default, and how that becomes figures. The file's name is the
// row's name on the command line, and nothing else needs to know of it.

import { type Entrant, race, type Timing } from './race.ts';
import type { OpenDuckDb } from './rivals/duckdb.ts';

export interface Settings {
  readonly events: number;
  readonly keyCounts: readonly number[];
  readonly rounds: number;
  readonly hasRivals: boolean;
}

export interface Contender extends Entrant {
  /** What its rate counts, if not the events of the settings. */
  readonly count?: number;
}

export interface Contest {
  readonly work: string;
  /** The name of a second figure from the same runs, which leaves out their firing. */
  readonly intakeWork?: string;
  readonly keys?: number;
  /** For a contest whose rounds are long. */
  readonly mostRounds?: number;
  readonly ours: Contender;
  /** Not called when rivals are skipped, so costly preparation belongs in it. */
  rivals(): Contender[] | Promise<Contender[]>;
}

export interface Row {
  /** Its file, and all that it imports, must then do without Node's modules. */
  readonly isAlsoInChromium?: boolean;
  contests?(settings: Settings, openDuckDb: OpenDuckDb): Iterable<Contest>;
  /** Figures that do not come from a race. */
  readings?(settings: Settings): AsyncIterable<Figure>;
}

export interface Figure {
  readonly work: string;
  readonly keys?: number;
  /** Absent for Node. */
  readonly host?: string;
  /** Absent for rates, which are millions a second. */
  readonly unit?: 'ms' | 'KB' | 'MB';
  readonly rival?: string;
  readonly ours: number;
  readonly theirs?: number;
  /** Above 1 when ours is the better. */
  readonly ratio?: number;
  /** Ours, then theirs. */
  readonly spreads: readonly number[];
  readonly rows?: readonly number[];
}

export async function* measure(
  row: Row,
  settings: Settings,
  openDuckDb: OpenDuckDb,
): AsyncGenerator<Figure> {
  for (const contest of row.contests?.(settings, openDuckDb) ?? []) {
    const { work, intakeWork, keys, ours, mostRounds = Infinity } = contest;
    const all = settings.hasRivals
      ? [ours, ...(await contest.rivals())]
      : [{ ...ours, reference: undefined }];
    const timings = await race(all, Math.min(settings.rounds, mostRounds));

    const figures = (work: string, part: Exclude<keyof Timing, 'rows'>): Figure[] => {
      const [own, ...rivals] = timings.map((timing, index) => ({
        name: all[index].name,
        rate: (all[index].count ?? settings.events) / timing[part].median / 1000,
        spread: timing[part].spread,
        rows: timing.rows,
      }));
      const alone = { work, keys, ours: own.rate, spreads: [own.spread], rows: [own.rows] };
      if (rivals.length === 0) return [alone];
      return rivals.map(({ name, rate, spread, rows }) => ({
        ...alone,
        rival: name,
        theirs: rate,
        ratio: own.rate / rate,
        spreads: [own.spread, spread],
        rows: [own.rows, rows],
      }));
    };
    if (intakeWork) yield* figures(intakeWork, 'intakeMs');
    yield* figures(work, 'wholeMs');
  }
  if (row.readings) yield* row.readings(settings);
}
