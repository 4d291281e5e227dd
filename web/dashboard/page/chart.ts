import uPlot from 'uplot';
import { element, setChildren, swatch } from '../../common/dom.ts';
import type { Line } from '../messages.ts';
import { numberText, timeText } from '../text.ts';
import { chartOptions, type Shape } from './chart-options.ts';

const MOVES: Record<string, number> = {
  ArrowLeft: -1,
  ArrowRight: 1,
  Home: -Infinity,
  End: Infinity,
};

export interface ColouredLine extends Line {
  readonly colour: number;
}

/** The first plot costs several times what later ones do, so it is drawn unseen before a job needs the time. */
function warmUp(shape: Shape): void {
  const data: uPlot.AlignedData = [
    [0, 1000],
    [0, 1],
  ];
  const plot = new uPlot(
    { ...chartOptions(shape, [0]), width: 300, height: 150 },
    data,
    element('div', ''),
  );
  setTimeout(() => plot.destroy());
}

/** A plot, and a legend that reads out the window under the pointer or the arrow keys. */
export class Chart {
  readonly #shape: Shape;
  readonly #box = element('div', 'plot');
  readonly #legend = element('div', 'legend');
  #plot: uPlot | undefined;
  #starts: number[] = [];
  #lines: readonly ColouredLine[] = [];
  #size = { width: 0, height: 0 };
  #drawnColours = '';
  #isDue = false;

  constructor(holder: HTMLElement, shape: Shape, name: string) {
    this.#shape = shape;
    holder.append(this.#box, this.#legend);
    setTimeout(warmUp, 0, shape);
    holder.tabIndex = 0;
    holder.role = 'group';
    holder.ariaLabel = `${name}. The arrow keys read out each window.`;
    holder.addEventListener('keydown', (event) => this.#move(event));
    holder.addEventListener('blur', () => {
      this.#legend.ariaLive = 'off';
      this.#plot?.setCursor({ left: -10, top: -10 });
    });
    new ResizeObserver(([{ contentRect }]) => {
      this.#size = { width: Math.floor(contentRect.width), height: Math.floor(contentRect.height) };
      this.#drawSoon();
    }).observe(this.#box);
    matchMedia('(prefers-color-scheme: dark)').addEventListener('change', () => {
      this.#drawnColours = '';
      this.#drawSoon();
    });
  }

  /** `whyEmpty` is shown while there are no points. */
  show(starts: number[], lines: readonly ColouredLine[], whyEmpty: string): void {
    this.#starts = starts;
    this.#lines = lines;
    if (starts.length > 0) delete this.#box.dataset.empty;
    else this.#box.dataset.empty = whyEmpty;
    this.#readOut();
    this.#drawSoon();
  }

  /** In a task of its own, to keep each one short. */
  #drawSoon(): void {
    if (this.#isDue) return;
    this.#isDue = true;
    setTimeout(() => {
      this.#isDue = false;
      this.#draw();
    });
  }

  #draw(): void {
    const colours = this.#lines.map(({ colour }) => colour);
    const isEmpty = this.#starts.length === 0 || this.#size.width === 0;
    if (isEmpty || this.#drawnColours !== colours.join()) {
      this.#plot?.destroy();
      this.#plot = undefined;
    }
    if (isEmpty) return;
    const data: uPlot.AlignedData = [this.#starts, ...this.#lines.map(({ values }) => values)];
    if (this.#plot) {
      const { width, height } = this.#size;
      if (width !== this.#plot.width || height !== this.#plot.height)
        this.#plot.setSize(this.#size);
      this.#plot.setData(data);
      return;
    }
    const hooks = { setCursor: [() => this.#readOut()] };
    this.#plot = new uPlot(
      { ...chartOptions(this.#shape, colours), ...this.#size, hooks },
      data,
      this.#box,
    );
    this.#drawnColours = colours.join();
  }

  #readOut(): void {
    const at = this.#plot?.cursor.idx ?? this.#starts.length;
    const isPointing = at < this.#starts.length;
    const entries = this.#lines.map(({ label, values, colour }) =>
      element(
        'span',
        '',
        swatch(colour),
        element('bdi', '', label),
        element('b', '', isPointing ? numberText(values[at]) : ''),
      ),
    );
    const moment = isPointing ? `${timeText(this.#starts[at])} UTC` : 'Window start, UTC';
    setChildren(
      this.#legend,
      this.#starts.length > 0 ? [...entries, element('span', 'moment', moment)] : [],
    );
  }

  #move(event: KeyboardEvent): void {
    if (!this.#plot || !(event.key in MOVES) || event.altKey || event.metaKey) return;
    event.preventDefault();
    const last = this.#starts.length - 1;
    const from = this.#plot.cursor.idx ?? (event.key === 'ArrowLeft' ? last + 1 : -1);
    const to = Math.max(0, Math.min(last, from + MOVES[event.key]));
    this.#legend.ariaLive = 'polite';
    this.#plot.setCursor({ left: Math.max(0, this.#plot.valToPos(this.#starts[to], 'x')), top: 0 });
  }
}
