import { HttpError } from '../http/http-error.ts';
import type { StationCalls } from '../station/station.ts';
import type { Shard } from './shard.ts';

/** Goes with each call between shards. Only those with the same one belong together. */
export interface Stamp {
  readonly generation: number;
  readonly fingerprint: string;
}

const METHODS = [
  'settle',
  'advance',
  'pull',
  'hearDues',
  'tryLetters',
  'lookUp',
  'report',
  'pause',
  'resume',
  'savePart',
] as const;

/** A shard as the others reach it. */
export type Peer = Pick<Shard, (typeof METHODS)[number]>;

/** A wave may have thousands of calls, and one mishap should not cost the rest. All are safe to repeat. */
const RETRY_DELAYS_MS = [20, 200];

export function peerOver(station: StationCalls, stamp: Stamp): Peer {
  async function call(method: keyof Peer, parameters: unknown[]): Promise<unknown> {
    for (const delayMs of method === 'settle' ? [] : RETRY_DELAYS_MS) {
      try {
        return await station.ask(stamp, method, parameters);
      } catch (error) {
        if (!(error instanceof HttpError) || error.status !== 503) throw error;
      }
      await new Promise((resolve) => setTimeout(resolve, delayMs));
    }
    return station.ask(stamp, method, parameters);
  }
  return Object.fromEntries(
    METHODS.map((method) => [method, (...parameters: unknown[]) => call(method, parameters)]),
  ) as Peer;
}
