// Beside a shard's state lies its *title*, which says what the state is a part of. A job that has only ever
// had one shard has none. State that a savepoint has made, but that is not yet in force, is *staged*.

import { counted, StoredStateError } from '../../src/base/errors.ts';
import type { Bytes } from '../../src/storage/bytes.ts';
import { plainCodec } from '../../src/storage/codec/codec.ts';
import { seal, unseal } from '../../src/storage/envelope.ts';
import type { OpenStorage, Storage } from '../../src/storage/storage.ts';
import type { Outline, Spread } from '../shards/layout.ts';

const TITLE = 'shard';
const STAGED = 'staged/';

/** It is part of the stored format. `shards` is 0 in one that is no longer needed. */
export interface Title extends Spread {
  readonly index: number;
  /** Each savepoint that is put begins a new one. */
  readonly generation: number;
  /** In the first shard, the highest that has been tried. */
  readonly issued: number;
  readonly outline: ReadonlyMap<string, Outline>;
}

export const ONE_SHARD: Title = {
  index: 0,
  shards: 1,
  sources: 1,
  generation: 0,
  issued: 0,
  outline: new Map(),
};

export type Values = Map<string, Bytes | null>;

/** A shard's storage, while its job is not running. */
export class Shelf {
  readonly #opened: OpenStorage;

  static async use<Result>(
    storage: Storage,
    work: (shelf: Shelf) => Promise<Result>,
  ): Promise<Result> {
    const opened = await storage.open();
    try {
      return await work(new Shelf(opened));
    } finally {
      await opened.close();
    }
  }

  private constructor(opened: OpenStorage) {
    this.#opened = opened;
  }

  /** Nothing if it is empty. */
  async title(): Promise<Title | undefined> {
    return (
      (await this.#titleAt(TITLE)) ??
      ((await this.#opened.list()).includes('checkpoint') ? ONE_SHARD : undefined)
    );
  }

  stagedTitle(): Promise<Title | undefined> {
    return this.#titleAt(STAGED + TITLE);
  }

  entitle(title: Title): Promise<void> {
    return this.#opened.commit(withTitle(new Map(), title));
  }

  async values(prefix = ''): Promise<Values> {
    const names = (await this.#opened.list()).filter((name) => name.startsWith(prefix));
    const values = await this.#opened.read(names);
    return new Map(
      names.map((name, at) => [name.slice(prefix.length), (values[at] as Uint8Array).slice()]),
    );
  }

  /** Puts these in place of all that it has, in one commit. */
  replace(values: Values): Promise<void> {
    return this.#replaceWhere(() => true, values);
  }

  stage(values: Values): Promise<void> {
    const staged = new Map([...values].map(([name, value]) => [STAGED + name, value]));
    return this.#replaceWhere((name) => name.startsWith(STAGED), staged);
  }

  async activate(): Promise<void> {
    await this.replace(await this.values(STAGED));
  }

  async #replaceWhere(isOld: (name: string) => boolean, values: Values): Promise<void> {
    const old = (await this.#opened.list()).filter(isOld).map((name) => [name, null] as const);
    await this.#opened.commit(new Map([...old, ...values]));
  }

  async #titleAt(name: string): Promise<Title | undefined> {
    const [bytes] = await this.#opened.read([name]);
    return bytes && plainCodec.decode<Title>(unseal(TITLE, bytes));
  }
}

export function withTitle(values: Values, title: Title): Values {
  return title === ONE_SHARD ? values : values.set(TITLE, seal(TITLE, plainCodec.encode(title)));
}

/** Keys and mail would be in the wrong shards if the job were spread differently. */
export function checkTitle(stored: Title, wanted: Title, mayDrop = false): void {
  const spreadOf = ({ shards, sources }: Title): string =>
    counted(shards, 'shard') +
    (stored.sources === wanted.sources ? '' : ` and ${counted(sources, 'source')}`);
  const [moved] =
    [...stored.outline].find(([address, { width, mail }]) => {
      const now = wanted.outline.get(address);
      return now ? now.width !== width || now.mail !== mail : mail !== undefined && !mayDrop;
    }) ?? [];
  const isSameSpread = stored.shards === wanted.shards && stored.sources === wanted.sources;
  if (isSameSpread && !moved) return;
  const change = isSameSpread
    ? `Records may be on their way between shards to the step ${moved}, which has gone or now gets them in another way`
    : `The stored state is for ${spreadOf(stored)}, and the job now has ${spreadOf(wanted)}`;
  throw new StoredStateError(
    `${change}. Nothing was changed. That takes a savepoint: deploy the job as it was, GET /savepoint, ` +
      'deploy it as it is now, and PUT /savepoint.',
  );
}
