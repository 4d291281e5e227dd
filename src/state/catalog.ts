import { describe } from '../base/errors.ts';
import { isolate } from '../base/isolate.ts';
import type { StateDescriptor } from './descriptor.ts';
import { preserve } from './imprint.ts';
import type { Journal } from './journal.ts';
import type { Loans } from './loans.ts';
import { StateColumn } from './state-column.ts';
import {
  type Conversion,
  conversionOf,
  formatOf,
  isSameFormat,
  isSameState,
  type Scope,
  type StateFormat,
} from './state-format.ts';
import type { Expiry } from './ttl.ts';

/** How an operator's own state is handled, where it is not plain data. */
export interface Handling {
  /** Gives what a transaction can put back in place of a value. */
  readonly copy?: ((stored: unknown) => unknown) | undefined;
  /** To plain data for storage, and back. */
  readonly pack?: Conversion;
  readonly unpack?: Conversion;
  /** How many levels of what is packed are the operator's, and not a user's. */
  readonly ownSteps?: number;
}

/** One state in one format. */
export interface Listing extends Handling {
  readonly format: StateFormat;
  /** Words for it. */
  readonly owner: string;
  readonly column: StateColumn;
  expiry?: Expiry | undefined;
  /** Once the job has asked for this state in another format, the way there. */
  successor?: { readonly listing: Listing; readonly convert: Conversion } | undefined;
  /** Whether nothing is stored in this format any more. */
  isRetired: boolean;
}

export interface CatalogContext {
  readonly name: string;
  readonly journal: Journal;
  readonly loans: Loans;
  now(): number;
}

/**
 * All the states of one store. What is restored is listed before the job asks for it, and is kept
 * even if the job never does.
 */
export class Catalog {
  /** A stored value says which state it is by its place here, so none is ever removed. */
  readonly listings: Listing[] = [];
  readonly #context: CatalogContext;
  readonly #currentId: () => number;
  readonly #touch: (id: number) => void;

  constructor(context: CatalogContext, currentId: () => number, touch: (id: number) => void) {
    this.#context = context;
    this.#currentId = currentId;
    this.#touch = touch;
  }

  addOwn(owner: string, handling: Handling): StateColumn {
    const name = `${this.listings.length}`;
    const format = { name, kind: 'own', scope: 'key', version: 0, isStamped: false } as const;
    return this.#add(format, owner, handling, false).column;
  }

  listingOf(format: StateFormat, isRetired = false): Listing {
    const owner = `the state ${describe(format.name)} of ${this.#context.name}`;
    const listing = this.listings.find((other) => isSameFormat(other.format, format));
    if (!listing) return this.#add(format, owner, {}, isRetired);
    listing.isRetired &&= isRetired;
    return listing;
  }

  /** The listing for a descriptor. What is there in older formats is moved to it. */
  claim(descriptor: StateDescriptor, scope: Scope): Listing {
    const { journal, now } = this.#context;
    const format = formatOf(descriptor, scope);
    const conversions = this.predecessorsOf(format).map(
      (old) =>
        [old, conversionOf(old.format, descriptor, { scope, owner: old.owner, now })] as const,
    );
    const listing = this.listingOf(format);
    listing.column.lend = this.#context.loans.lend;
    listing.expiry = descriptor.ttl?.expiryOn(now);
    for (const [old, convert] of conversions) {
      old.successor = { listing, convert };
      this.#moveOn(old);
      journal.afterRollback(() => this.#moveOn(old));
    }
    return listing;
  }

  predecessorsOf(format: StateFormat): Listing[] {
    return this.listings.filter(
      (other) =>
        !other.isRetired &&
        isSameState(other.format, format) &&
        !isSameFormat(other.format, format),
    );
  }

  /** Puts in a value that was stored in a listing's format. */
  put(listing: Listing, stored: unknown, id: number): void {
    const { successor } = listing;
    if (!successor) {
      listing.column.set(stored, id);
      return;
    }
    successor.listing.column.set(successor.convert(stored), id);
    this.#touch(id);
  }

  #moveOn(old: Listing): void {
    old.column.values.forEach((stored, id) => {
      if (stored === undefined) return;
      this.put(old, this.#context.journal.isOpen ? isolate(stored) : stored, id);
      old.column.set(undefined, id);
    });
  }

  #add(format: StateFormat, owner: string, handling: Handling, isRetired: boolean): Listing {
    const { journal } = this.#context;
    const copy = handling.copy ?? ((stored) => preserve(journal, stored, owner));
    const column = new StateColumn(this.#currentId, journal, copy);
    const listing = { ...handling, format, owner, column, isRetired };
    this.listings.push(listing);
    return listing;
  }
}
