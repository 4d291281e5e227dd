import { checkCount } from '../base/checks.ts';
import { describe, MillraceError } from '../base/errors.ts';
import { Configuration, type ParametersLike } from '../base/parameters.ts';
import { type GraphNode, MOST_KEY_GROUPS } from '../graph/nodes.ts';

export function checkParallelism(where: string, parallelism: number): number {
  checkCount(`The argument of ${where}`, parallelism ?? null, 1, MOST_KEY_GROUPS);
  return parallelism;
}

/** What can be set on the step that was added last, be it a source, an operator or a sink. */
export class StepSettings {
  readonly #node: GraphNode | undefined;

  /** @internal */
  constructor(node: GraphNode | undefined) {
    this.#node = node;
  }

  /** How errors and `status()` speak of it. */
  name(name: string): this {
    this.ownNode('name()').name = checkedText('name()', name);
    return this;
  }

  /** An id that no other step of the job has, and that stays the same when the job changes. */
  uid(uid: string): this {
    this.ownNode('uid()').uid = checkedText('uid()', uid);
    return this;
  }

  /** How many subtasks it has. */
  setParallelism(parallelism: number): this {
    const node = this.ownNode('setParallelism()');
    if (checkParallelism('setParallelism()', parallelism) > 1 && node.placement === 'single') {
      throw new MillraceError(
        `This ${node.kind} step runs as one subtask, so it cannot have ${parallelism}. Set the ` +
          `parallelism on ${node.isSink ? 'the step before' : 'the next step'}.`,
      );
    }
    node.parallelism = parallelism;
    return this;
  }

  /** How many key groups it has. */
  setMaxParallelism(maxParallelism: number): this {
    const where = 'setMaxParallelism()';
    this.ownNode(where).maxParallelism = checkParallelism(where, maxParallelism);
    return this;
  }

  /** What its function's `open` receives. */
  withParameters(parameters: ParametersLike): this {
    this.ownNode('withParameters()').parameters = new Configuration(parameters);
    return this;
  }

  /** @internal */
  protected ownNode(where: string): GraphNode {
    if (this.#node) return this.#node;
    throw new MillraceError(
      `${where} must come right after a source, an operator or a sink. keyBy(), union(), ` +
        'getSideOutput() and the partitioners only say where records go.',
    );
  }
}

/** The end of a stream. */
export type DataStreamSink = StepSettings;

function checkedText(where: string, text: string): string {
  if (typeof text === 'string' && text !== '') return text;
  throw new MillraceError(`${where} takes a string that is not empty, not ${describe(text)}.`);
}
