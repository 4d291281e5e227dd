import type { OperatorContext } from '../operators/operator.ts';
import { needsOf } from '../plan/needs.ts';
import type { Step } from '../plan/plan.ts';
import type { Machine } from './machine.ts';
import { general } from './parts.ts';
import type { Stage } from './stage.ts';

/** As much of a machine as an operator can reach. Another thread has only this much. */
export type Workshop = Pick<
  Machine,
  | 'plan'
  | 'host'
  | 'kernel'
  | 'journal'
  | 'instances'
  | 'queries'
  | 'stages'
  | 'promptSources'
  | 'round'
  | 'stopsAtFault'
  | 'now'
  | 'deafMs'
  | 'warn'
  | 'defer'
  | 'release'
>;

/** What one stage's operator gets of its machine. */
export function contextFor(stage: Stage, machine: Workshop): OperatorContext {
  const { step, subtask, loans } = stage;
  const { name, parallelism, maxParallelism } = step;
  const { plan, host, kernel, journal } = machine;
  const { settings, nodes } = plan.slots[subtask];
  const readers = step.next.flatMap(({ inputs }) => inputs.filter(({ from }) => from === step));

  const context: OperatorContext = {
    name,
    subtask,
    parallelism,
    maxParallelism,
    settings,
    kernel,
    journal,
    loans,
    get operatorStore() {
      return stage.operatorStore;
    },
    batchSize: host.batchSize,
    get stopsAtFault() {
      return machine.stopsAtFault;
    },
    isRestart: host.isRestart,
    isDurable: host.isDurable,
    isBatchMode: plan.isBatchMode,
    watermarkIntervalMs: plan.isBatchMode ? 0 : settings.watermarkIntervalMs,
    sideOutputs: [...new Set(readers.flatMap(({ sideOutput }) => sideOutput ?? []))],

    now: () => machine.now,
    listeningTime: () => machine.now - machine.deafMs,
    canFallSilent: () => step.sources.some((source) => !machine.promptSources.has(source)),
    needs: () => needsOf(step),
    emit: (batch, sideOutput) => stage.emit(batch, sideOutput),
    setIdle: (isIdle) => stage.announceIdle(isIdle),
    dueDownstream(watermark) {
      const isFed = ({ timeSources }: Step): boolean =>
        timeSources.some((one) => one.step === step);
      let earliest = Infinity;
      for (const other of machine.stages) {
        const due = (isFed(other.step) ? other.operator.due : undefined) ?? Number.NaN;
        if (due > watermark && due < earliest) earliest = due;
      }
      return earliest;
    },
    reject: (batch, faults) => machine.round.sift(stage, batch, faults),
    warn: (topic, message) => machine.warn(`${name} ${topic}`, message),
    adopt(userFunction, store) {
      const instance = userFunction.instance();
      machine.instances?.adopt({
        instance: instance as object,
        name,
        stage,
        context: new general.code.RuntimeContext(context, store),
        store: stage.operatorStore,
        parameters: nodes[step.rank].parameters,
      });
      return instance;
    },
    publish: (stateName, read) => machine.queries.publish(stateName, stage, read),
    ticket: () => machine.round.ticket,
    placeOf: (position) => machine.round.placeOf(stage, stage.sourcePosition(position)),
    defer: (work, places) => machine.defer(work, places),
    fireDue(domain, upTo, fire, after) {
      if (stage.gate) return stage.gate.fireDue(domain, upTo, fire, after);
      fire();
      after?.();
    },
    release: (effect) => machine.release(effect),
    deliver: (output, rows) => machine.release(() => host.deliver(output, rows)),
    print: (text, position, isError) => machine.round.print(stage, text, position, isError),
  };
  return context;
}
