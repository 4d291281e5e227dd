import type { Batch } from '../batch/batch.ts';
import { LateRecords } from '../operators/event-time.ts';
import type { Operator, OperatorReport } from '../operators/operator.ts';
import type { Stage } from '../runtime/stage.ts';
import { type Crate, packInput, unpack } from './crate.ts';
import { Cargo } from './link.ts';
import { unpackError } from './packed-error.ts';
import type { Gauges, PackedRejection } from './protocol.ts';
import { type Posting, RemoteStage } from './remote-stage.ts';

/** State with a time to live is cleaned up as the clock moves, though nothing is due. */
const CLOCK_EVERY_MS = 1000;

/** In the first thread, takes the place of an operator that is in another. */
export class StandIn implements Operator {
  readonly stage: Stage;
  readonly remote: RemoteStage;
  alarm = Number.NaN;
  due = Number.NaN;
  late: LateRecords | undefined;
  readonly #posting: Posting;
  readonly #seat: number;
  #report: OperatorReport = {};
  #toldTimeAt: number;

  constructor(stage: Stage, posting: Posting) {
    this.stage = stage;
    this.#posting = posting;
    this.#seat = posting.thread.standIns.push(this) - 1;
    this.#toldTimeAt = posting.machine.now;
    this.remote = stage.remote = new RemoteStage(stage, this.#seat, posting);
  }

  process(batch: Batch): void {
    const { thread, codec, isInner } = this.#posting;
    if (isInner) return;
    const cargo = new Cargo();
    thread.send(['process', this.#seat, packInput(batch, this.stage.step, cargo, codec)], cargo);
  }

  advanceClock(): void {
    const { machine, thread } = this.#posting;
    const mayExpire = machine.now - this.#toldTimeAt >= CLOCK_EVERY_MS && this.#twin.keyed?.store;
    if (!(this.alarm <= machine.now || mayExpire)) return;
    this.#toldTimeAt = machine.now;
    thread.send(['advanceClock', this.#seat]);
  }

  endInput(side: number): void {
    if (this.#twin.endInput) this.#posting.thread.send(['endInput', this.#seat, side]);
  }

  end(): void {
    if (this.#twin.end) this.#posting.thread.send(['end', this.#seat]);
  }

  review(): void {
    const { thread } = this.#posting;
    if (this.#twin.review && thread.isAtWork) thread.tell(['review', this.#seat]);
  }

  report(): OperatorReport {
    return this.#report;
  }

  show({ alarm, due, late, report = this.#report }: Gauges): void {
    this.alarm = alarm;
    this.due = due;
    this.#report = report;
    if (!late) return;
    this.late ??= new LateRecords(this.#posting.machine.journal);
    [this.late.count, this.late.shortfallMs] = late;
  }

  emit(crate: Crate, sideOutput: string | undefined): void {
    this.stage.emit(unpack(crate, this.#posting.codec), sideOutput);
  }

  reject({ rank, record, reason, cause }: PackedRejection): void {
    const { machine, codec } = this.#posting;
    const [known] = codec.decode<unknown[]>(record);
    const fault = { reason, cause: cause && unpackError(cause) };
    machine.round.reject(this.stage, rank, known, fault);
  }

  /** The step's first subtask, which is always in this thread. */
  get #twin(): Operator {
    return this.#posting.machine.stagesOf(this.stage.step)[0].operator;
  }
}
