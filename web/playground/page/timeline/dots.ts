// The events on the timeline: buttons that a pointer drags, and the arrow keys move.

import { element } from '../../../common/dom.ts';
import { type Scene, TICK_MS } from '../../scene.ts';
import { labelOf, likelyKeyOf, type Palette } from '../labels.ts';
import { coloured } from '../svg.ts';
import { words } from '../words/index.ts';
import type { Box } from './drawing.ts';
import { placesOf } from './places.ts';
import { type Scale, snapped } from './scale.ts';

export interface Times {
  readonly ts: number;
  readonly arrival: number;
}

export interface Gestures {
  select(index: number | undefined): void;
  move(index: number, times: Times): void;
  add(times: Times): void;
  remove(index: number): void;
}

/** A press that moves less than this is a click. */
const SLACK = 4;
const ARROWS: Record<string, [ts: number, arrival: number]> = {
  ArrowLeft: [-1, 0],
  ArrowRight: [1, 0],
  ArrowUp: [0, -1],
  ArrowDown: [0, 1],
};

export class Dots {
  readonly buttons: HTMLButtonElement[] = [];
  readonly #layer: HTMLElement;
  readonly #gestures: Gestures;
  #scene!: Scene;
  #scale!: Scale;

  constructor(layer: HTMLElement, gestures: Gestures) {
    this.#layer = layer;
    this.#gestures = gestures;
    layer.onclick = ({ target }) => target === layer && gestures.select(undefined);
    layer.ondblclick = (click) =>
      click.target === layer && gestures.add(this.#scale.timesAt(...this.#pointOf(click)));
  }

  /** Buttons are kept from one call to the next, so that a drag or the focus goes on. Gives what they cover. */
  place(scene: Scene, scale: Scale, palette: Palette): Box[] {
    const { buttons } = this;
    const inputs = inputsOf(scene);
    [this.#scene, this.#scale] = [scene, scale];
    for (const extra of buttons.splice(scene.events.length)) extra.remove();
    while (buttons.length < scene.events.length) buttons.push(this.#create(buttons.length));
    const labels = scene.events.map((event, index) => {
      const button = coloured(buttons[index], palette.colourOf(likelyKeyOf(event)));
      const label = button.firstElementChild as HTMLElement;
      label.textContent = labelOf(event);
      button.ariaLabel = words().eventName(labelOf(event), event.ts, event.arrival);
      button.dataset.shape = `${inputs.indexOf(event.input) % 3}`;
      return label;
    });
    const spots = scene.events.map(({ ts, arrival }, index) => ({
      x: scale.x(ts),
      y: scale.y(arrival),
      labelWidth: labels[index].offsetWidth,
    }));
    return placesOf(spots, scale).map(({ x, y, side, isCrowded, box }, index) => {
      const { style, classList } = buttons[index];
      style.translate = `${x}px ${y}px`;
      classList.toggle('flipped', side === 'left');
      classList.toggle('crowded', isCrowded);
      return box;
    });
  }

  #create(index: number): HTMLButtonElement {
    const button = element('button', 'dot', element('span', ''));
    button.setAttribute('aria-describedby', 'event-help');
    button.onclick = () => this.#gestures.select(index);
    button.onpointerdown = (press) => this.#drag(button, index, press);
    button.onkeydown = (key) => this.#obey(key, index);
    return this.#layer.appendChild(button);
  }

  #drag(button: HTMLButtonElement, index: number, press: PointerEvent): void {
    if (press.button !== 0) return;
    const { ts, arrival } = this.#scene.events[index];
    const [fromX, fromY] = this.#pointOf(press);
    let isDragging = false;
    button.setPointerCapture(press.pointerId);
    button.onlostpointercapture = () => {
      button.onpointermove = null;
    };
    button.onpointermove = (move) => {
      const [x, y] = this.#pointOf(move);
      const [right, down] = [x - fromX, y - fromY];
      const scale = this.#scale;
      isDragging ||= Math.hypot(right, down) > SLACK;
      if (isDragging)
        this.#gestures.move(index, scale.timesAt(scale.x(ts) + right, scale.y(arrival) + down));
    };
  }

  #obey(key: KeyboardEvent, index: number): void {
    const { events, spanMs } = this.#scene;
    const { ts, arrival } = events[index];
    if (key.altKey || key.ctrlKey || key.metaKey) return;
    if (key.key in ARROWS) {
      const [right, down] = ARROWS[key.key].map((sign) => sign * TICK_MS * (key.shiftKey ? 4 : 1));
      this.#gestures.move(index, {
        ts: snapped(ts + right, spanMs),
        arrival: snapped(arrival + down, spanMs),
      });
    } else if (key.key === 'Delete' || key.key === 'Backspace') {
      this.#gestures.remove(index);
    } else if (key.key === 'Escape') {
      this.#gestures.select(undefined);
    } else {
      return;
    }
    key.preventDefault();
  }

  #pointOf({ clientX, clientY }: MouseEvent): [x: number, y: number] {
    const { left, top } = this.#layer.getBoundingClientRect();
    return [clientX - left, clientY - top];
  }
}

export function inputsOf({ events }: Scene): string[] {
  return [...new Set(events.map(({ input }) => input))];
}
