// Runs the code on the scene whenever either changes, and checks it against the lesson's goal.

import { byId } from '../../common/dom.ts';
import type { Film, Order, Problem } from '../film.ts';
import { judge, type Lesson, type Verdict } from '../lesson.ts';
import type { Scene } from '../scene.ts';
import { analyse } from './analysis.ts';
import type { Api } from './editor/api.ts';
import { Editor } from './editor/editor.ts';
import { Picture } from './picture.ts';
import type { Sandbox } from './sandbox.ts';
import { words } from './words/index.ts';

const TYPING_PAUSE_MS = 300;

export interface Assignment extends Order {
  /** Absent for a shared job. */
  readonly lesson?: Lesson | undefined;
  /** Nothing runs until `release`. */
  readonly isHeld?: boolean;
}

export interface Listeners {
  onChange(order: Order): void;
  /** Undefined while it is not known. */
  onVerdict(verdict: Verdict): void;
}

export class Workbench {
  readonly #sandbox: Sandbox;
  readonly #listeners: Listeners;
  readonly #editor: Editor;
  readonly #picture = new Picture((scene) => this.#change({ scene }));
  #wanted!: Assignment;
  #isRunning = false;
  #typing: ReturnType<typeof setTimeout> | undefined;
  #judgedCode: string | undefined;
  /** That of the run in the picture. */
  #shownScene: Scene | undefined;
  #problem: Problem | undefined;

  constructor(sandbox: Sandbox, api: Api, listeners: Listeners) {
    this.#sandbox = sandbox;
    this.#listeners = listeners;
    const fieldNames = (): string[] => [
      ...new Set(['ts', ...this.#wanted.scene.events.flatMap(({ fields }) => Object.keys(fields))]),
    ];
    this.#editor = new Editor(api, fieldNames, (code) => this.#change({ code }));
  }

  get order(): Order {
    const { code, scene } = this.#wanted;
    return { code, scene };
  }

  open(assignment: Assignment): void {
    this.#wanted = assignment;
    this.#judgedCode = this.#shownScene = undefined;
    this.#editor.open(assignment.code);
    this.#picture.open(assignment.scene);
    this.#showProblem(undefined);
    this.#restart(0);
  }

  release(): void {
    this.#wanted = { ...this.#wanted, isHeld: false };
    this.#restart(0);
  }

  /** The change of code can be undone in the editor. */
  replace({ code, scene }: Partial<Order>): void {
    if (code !== undefined) this.#editor.replace(code);
    if (!scene) return;
    this.#shownScene = undefined;
    this.#picture.open(scene);
    this.#change({ scene });
  }

  redraw(): void {
    this.#picture.redraw();
    this.#editor.translate();
    this.#showProblem(this.#problem);
  }

  #change(parts: Partial<Order>): void {
    this.#wanted = { ...this.#wanted, ...parts };
    this.#listeners.onChange(this.order);
    if (parts.code === undefined) this.#catchUp();
    else this.#restart(TYPING_PAUSE_MS);
  }

  #restart(delayMs: number): void {
    clearTimeout(this.#typing);
    this.#sandbox.interrupt();
    this.#markBusy();
    this.#typing = setTimeout(() => {
      this.#typing = undefined;
      this.#catchUp();
    }, delayMs);
  }

  /** Scenes that come during a run, as they do in a drag, are passed over for the latest. */
  async #catchUp(): Promise<void> {
    if (this.#isRunning) return;
    this.#isRunning = true;
    this.#markBusy();
    try {
      for (
        let done: Assignment | undefined;
        done !== this.#wanted && !this.#typing && !this.#wanted.isHeld;
      ) {
        const wanted = this.#wanted;
        if (await this.#run(wanted)) done = wanted;
      }
    } finally {
      this.#isRunning = false;
      byId('bench').ariaBusy = `${this.#typing !== undefined}`;
    }
  }

  /** Says whether it came to the end. */
  async #run({ code, scene, lesson }: Assignment): Promise<boolean> {
    const isCurrent = (): boolean =>
      code === this.#wanted.code && lesson === this.#wanted.lesson && !this.#typing;
    const film = await this.#sandbox.run({ code, scene });
    if (!film || !isCurrent()) return false;
    this.#show(film, scene);
    if (!lesson?.goal || code === this.#judgedCode) return true;
    const isEnough =
      film.frames.length === 0 || JSON.stringify(scene) === JSON.stringify(lesson.scene);
    const judged = isEnough ? film : await this.#sandbox.run({ code, scene: lesson.scene });
    if (!judged || !isCurrent()) return false;
    this.#judgedCode = code;
    this.#listeners.onVerdict(judge(judged, lesson.goal));
    return true;
  }

  /** Half-typed code does not run at all, and meanwhile the last picture stays, in grey. */
  #show(film: Film, scene: Scene): void {
    const isStale = film.frames.length === 0 && scene === this.#shownScene;
    this.#showProblem(film.problem && this.#editor.pinpoint(film.problem));
    byId('bench').classList.toggle('stale', isStale);
    if (isStale) return;
    this.#shownScene = film.frames.length > 0 ? scene : undefined;
    this.#picture.showRun(analyse(film, scene));
  }

  #showProblem(problem: Problem | undefined): void {
    const { message = '', line } = problem ?? {};
    this.#problem = problem;
    this.#editor.mark(problem);
    byId('problem').textContent = line ? `${words().line(line)}: ${message}` : message;
    if (!problem) byId('bench').classList.remove('stale');
  }

  #markBusy(): void {
    byId('bench').ariaBusy = 'true';
  }
}
