// Follows the address from lesson to lesson, and keeps the learner's work.

import { byId } from '../../common/dom.ts';
import type { Order } from '../film.ts';
import type { Lesson, Verdict } from '../lesson.ts';
import type { Api } from './editor/api.ts';
import { showLesson, showNav, showShared, showVerdict } from './lesson-pane.ts';
import { recall, remember, saveWork, workOn } from './progress.ts';
import type { Sandbox } from './sandbox.ts';
import { packShare, SHARE_PREFIX, unpackShare } from './share.ts';
import { switchLanguage, translatePage, words } from './words/index.ts';
import { Workbench } from './workbench.ts';

const TOAST_MS = 2500;

export class App {
  readonly #lessons: readonly Lesson[];
  readonly #bench: Workbench;
  /** Absent for a shared job, which is in one of these states. */
  #lesson: Lesson | undefined;
  #sharing: Parameters<typeof showShared>[0] = 'asking';
  /** What Reset goes back to. */
  #original!: Order;
  #verdict: Verdict | undefined;

  constructor(lessons: readonly Lesson[], api: Api, sandbox: Sandbox) {
    this.#lessons = lessons;
    this.#bench = new Workbench(sandbox, api, {
      onChange: (order) => this.#save(order),
      onVerdict: (verdict) => this.#judge(verdict),
    });
    byId('reset').onclick = () => this.#bench.replace(this.#original);
    byId('use-solution').onclick = () =>
      this.#bench.replace({ code: this.#lesson?.solution?.code });
    byId('share').onclick = () => this.#share();
    byId('run-shared').onclick = () => {
      this.#sharing = 'running';
      this.#showText();
      this.#bench.release();
      byId('title').focus();
    };
    byId('language').onclick = () => {
      switchLanguage();
      translatePage();
      this.#showText();
      this.#bench.redraw();
    };
    addEventListener('hashchange', () => this.follow().then(() => byId('title').focus()));
  }

  async follow(): Promise<void> {
    const fragment = location.hash.slice(1);
    this.#verdict = undefined;
    if (fragment.startsWith(SHARE_PREFIX)) await this.#openShared(fragment);
    else this.#openLesson(fragment || recall('last'));
    for (const details of document.querySelectorAll('details')) details.open = false;
    this.#showText();
    byId('lesson').scrollTop = 0;
  }

  #openLesson(slug: string | undefined): void {
    const lesson = this.#lessons.find((one) => one.slug === slug) ?? this.#lessons[0];
    const { code = lesson.start, scene = lesson.scene } = workOn(lesson.slug);
    this.#lesson = lesson;
    this.#original = { code: lesson.start, scene: lesson.scene };
    history.replaceState(null, '', `#${lesson.slug}`);
    remember('last', lesson.slug);
    this.#bench.open({ code, scene, lesson });
  }

  async #openShared(fragment: string): Promise<void> {
    const order = await unpackShare(fragment);
    if (location.hash.slice(1) !== fragment) return;
    this.#lesson = undefined;
    this.#sharing = order ? 'asking' : 'damaged';
    const [{ start: code, scene }] = this.#lessons.slice(-1);
    this.#original = order ?? { code, scene };
    this.#bench.open({ ...this.#original, isHeld: order !== undefined });
  }

  #showText(): void {
    showNav(this.#lessons, this.#lesson);
    if (this.#lesson) showLesson(this.#lessons, this.#lesson);
    else showShared(this.#sharing);
    this.#showVerdict();
  }

  #save({ code, scene }: Order): void {
    const lesson = this.#lesson;
    if (!lesson) return;
    saveWork(lesson.slug, {
      code: code === lesson.start ? undefined : code,
      scene: this.#hasMovedEvents ? scene : undefined,
    });
    this.#showVerdict();
  }

  #judge(verdict: Verdict): void {
    this.#verdict = verdict;
    if (this.#lesson && verdict.kind === 'passed') saveWork(this.#lesson.slug, { isDone: true });
    showNav(this.#lessons, this.#lesson);
    this.#showVerdict();
  }

  #showVerdict(): void {
    if (this.#lesson) showVerdict(this.#verdict, this.#hasMovedEvents);
  }

  get #hasMovedEvents(): boolean {
    return JSON.stringify(this.#bench.order.scene) !== JSON.stringify(this.#original.scene);
  }

  async #share(): Promise<void> {
    const { href } = new URL(`#${await packShare(this.#bench.order)}`, location.href);
    try {
      await navigator.clipboard.writeText(href);
    } catch {
      prompt(words().notCopied, href);
      return;
    }
    byId('toast').textContent = words().copied;
    setTimeout(() => byId('toast').replaceChildren(), TOAST_MS);
  }
}
