import { byId, element } from '../../../common/dom.ts';
import { TICK_MS } from '../../scene.ts';
import { fateOf, frameOfEvent } from '../analysis.ts';
import type { View } from '../view.ts';
import { words } from '../words/index.ts';
import { Dots, type Gestures, inputsOf } from './dots.ts';
import { Drawing, drawAxes, HALO } from './drawing.ts';
import { Scale } from './scale.ts';
import { placeTags, tagsOf } from './tags.ts';

export class Timeline {
  readonly #plot = byId('plot');
  readonly #dots: Dots;
  #view: View | undefined;
  #scale!: Scale;

  constructor(gestures: Gestures) {
    this.#dots = new Dots(byId('dots'), gestures);
    new ResizeObserver(() => this.#view && this.show(this.#view, true)).observe(this.#plot);
  }

  show(view: View, mustDraw = false): void {
    const before = this.#view;
    this.#view = view;
    const isSame = (['run', 'scene', 'selected', 'palette'] as const).every(
      (part) => view[part] === before?.[part],
    );
    if (mustDraw || !isSame) this.#draw(view);
    this.#reveal(view);
  }

  focus(index: number): void {
    (this.#dots.buttons[index] ?? this.#dots.buttons.at(-1) ?? byId('add')).focus();
  }

  #draw({ run, scene, selected, palette }: View): void {
    const scale = new Scale(this.#plot, scene.spanMs);
    const drawing = new Drawing(run, scale, palette);
    const inputs = inputsOf(scene);
    const entry = (className: string, text: string): HTMLElement => element('li', className, text);
    this.#scale = scale;
    byId('axes').replaceChildren(...drawAxes(scale));
    byId('shapes').replaceChildren(...drawing.shapes(selected));
    const taken = this.#dots.place(scene, scale, palette);
    placeTags(byId('tags'), tagsOf(run, drawing, scale, palette), scale, taken);
    byId('legend').replaceChildren(
      ...inputs.map((input, at) => entry(`shape-${at % 3}`, input)),
      ...(run.stairs.length > 0 ? [entry('stairs', words().watermark)] : []),
      ...(scene.events.some((_, index) => fateOf(run, index) === 'late')
        ? [entry('late', words().late)]
        : []),
    );
  }

  /** Hides what is yet to happen. */
  #reveal({ run, at, selected }: View): void {
    const frame = run.frames[at];
    const y = frame ? this.#scale.yIn(frame, frame.now) : this.#scale.top;
    this.#plot.style.setProperty('--now', `${y}px`);
    // Enough to show what has just begun, and not the next step of the watermark.
    const beyond = Math.min(HALO, this.#scale.y(TICK_MS) - this.#scale.top - 2);
    this.#plot.style.setProperty('--shown', `${y + (frame?.kind === 'end' ? 2 * HALO : beyond)}px`);
    this.#plot.dataset.moment = frame?.kind ?? 'none';
    for (const part of this.#plot.querySelectorAll<HTMLElement>('[data-frame]'))
      part.classList.toggle('future', Number(part.dataset.frame) > at);
    for (const [index, button] of this.#dots.buttons.entries()) {
      const arrival = frameOfEvent(run, index);
      const hasArrived = arrival >= 0 && arrival <= at;
      button.dataset.fate = hasArrived ? (fateOf(run, index) ?? 'taken') : 'future';
      button.classList.toggle('current', frame?.event === index);
      button.ariaPressed = `${index === selected}`;
    }
  }
}
