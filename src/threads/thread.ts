import { JobError, messageOf } from '../base/errors.ts';
import type { Steps } from '../base/turns.ts';
import type { Machine } from '../runtime/machine.ts';
import { Cargo, type Link } from './link.ts';
import { packError, unpackError } from './packed-error.ts';
import type { Answer, Briefing, Call, News } from './protocol.ts';
import type { Service } from './service.ts';
import type { StandIn } from './stand-in.ts';

type Method = keyof Service;
type Order<Name extends Method> = readonly [Name, ...Parameters<Service[Name]>];
type Result<Name extends Method> = Awaited<ReturnType<Service[Name]>>;

interface Slip {
  answer: Answer | undefined;
}

export interface Employer {
  readonly machine: Machine;
  connect(): Link;
  brief(): Omit<Briefing, 'seats'>;
  fail(error: unknown): void;
}

/** Another thread, as the first sees it. It is started by the first call. */
export class Thread {
  /** By seat. */
  readonly standIns: StandIn[] = [];
  readonly #employer: Employer;
  #link: Link | undefined;
  /** Those who await its answers, in order. */
  readonly #callers: ((answer: Answer) => void)[] = [];
  /** Once it is gone, the answer to every call. */
  #farewell: Answer | undefined;
  #answerCount = 0;

  constructor(employer: Employer) {
    this.#employer = employer;
  }

  get isAtWork(): boolean {
    return this.#link !== undefined && !this.#farewell;
  }

  get answerCount(): number {
    return this.#answerCount;
  }

  /** It throws what the thread did. */
  async ask<Name extends Method>(order: Order<Name>, cargo?: Cargo): Promise<Result<Name>> {
    const { value, failure } = await this.#call(order, cargo);
    if (failure) throw unpackError(failure);
    return value as Result<Name>;
  }

  /** Nobody waits for it, so an error is the job's. */
  tell<Name extends Method>(order: Order<Name>, cargo?: Cargo): void {
    this.ask(order, cargo).catch(this.#employer.fail);
  }

  /** Has the current round wait for the call, and hand on what that gives. */
  send<Name extends Method>(order: Order<Name>, cargo?: Cargo): void {
    const slip: Slip = { answer: undefined };
    const answered = this.#call(order, cargo).then((answer) => {
      slip.answer = answer;
    });
    this.#employer.machine.round.errands.push(this.#errand(answered, slip));
  }

  /** Calls that are unanswered, and all later ones, fail with `reason`. */
  dismiss(reason: unknown): void {
    if (this.#farewell) return;
    this.#farewell = { failure: packError(reason) };
    this.#link?.close();
    for (const caller of this.#callers.splice(0)) caller(this.#farewell);
  }

  *#errand(answered: Promise<void>, slip: Slip): Steps {
    if (!slip.answer) yield answered;
    const { news, failure } = slip.answer as Answer;
    if (news) this.#handOn(news);
    if (failure) throw unpackError(failure);
  }

  #handOn({ emits, rejections, deferred }: News): void {
    for (const [seat, sideOutput, crate] of emits) this.standIns[seat].emit(crate, sideOutput);
    for (const rejection of rejections) this.standIns[rejection.seat].reject(rejection);
    for (let left = deferred; left > 0; left--)
      this.#employer.machine.defer(() => this.send(['doDeferred']));
  }

  /** It never rejects, because a round that is abandoned does not look. */
  #call(
    [method, ...parameters]: readonly [Method, ...unknown[]],
    cargo = new Cargo(),
  ): Promise<Answer> {
    if (!this.#link && !this.#farewell) this.#start();
    const { now, stopsAtFault } = this.#employer.machine;
    return this.#post([method, { now, stopsAtFault }, ...parameters], cargo);
  }

  #post(message: Briefing | Call, cargo: Cargo): Promise<Answer> {
    if (this.#farewell) return Promise.resolve(this.#farewell);
    const link = this.#link as Link;
    link.post(message, cargo.buffers);
    if (this.#callers.length === 0) link.setAwaited?.(true);
    return new Promise((resolve) => this.#callers.push(resolve));
  }

  #start(): void {
    const link = this.#employer.connect();
    this.#link = link;
    link.listen((answer) => this.#receive(answer as Answer));
    link.onDeath((cause) =>
      this.#lose(new JobError(`One of the job's threads has died: ${messageOf(cause)}`, { cause })),
    );
    const seats = this.standIns.map(({ stage }) => [stage.step.rank, stage.subtask] as const);
    this.#post({ ...this.#employer.brief(), seats }, new Cargo()).then(
      ({ failure }) => failure && this.#lose(unpackError(failure)),
    );
  }

  #receive(answer: Answer): void {
    if (this.#farewell) return;
    const { gauges = [], warnings = [] } = answer.news ?? {};
    for (const [seat, readings] of gauges) this.standIns[seat].show(readings);
    for (const [topic, message] of warnings) this.#employer.machine.warn(topic, message);
    this.#answerCount++;
    this.#callers.shift()?.(answer);
    if (this.#callers.length === 0) this.#link?.setAwaited?.(false);
  }

  #lose(error: unknown): void {
    if (!this.#farewell) this.#employer.fail(error);
    this.dismiss(error);
  }
}
