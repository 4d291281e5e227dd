// The timeline, its controls and its panels. It keeps the place in the run, and turns gestures into scenes.

import { byId } from '../../common/dom.ts';
import { portsOf } from '../film.ts';
import { MOST_EVENTS, type Scene, type SceneEvent, TICK_MS } from '../scene.ts';
import { analyse, type Run } from './analysis.ts';
import { Palette } from './labels.ts';
import { showGraph } from './panels/graph.ts';
import { showOutput } from './panels/output.ts';
import { showState } from './panels/state.ts';
import { StoryPanel } from './panels/story-panel.ts';
import type { Times } from './timeline/dots.ts';
import { snapped } from './timeline/scale.ts';
import { Timeline } from './timeline/timeline.ts';
import type { View } from './view.ts';
import { words } from './words/index.ts';

const FRAME_MS = 1400;

export class Picture {
  readonly #timeline: Timeline;
  readonly #story = new StoryPanel((parts) =>
    this.#changeEvent(this.#view.selected as number, parts),
  );
  readonly #scrubber = byId<HTMLInputElement>('scrub');
  readonly #onScene: (scene: Scene) => void;
  #view!: View;
  #playing: ReturnType<typeof setInterval> | undefined;
  #awaitsCrash = false;
  /** A new event is modelled on it once there are no others, since the job expects its fields. */
  #removed: SceneEvent | undefined;

  constructor(onScene: (scene: Scene) => void) {
    this.#onScene = onScene;
    this.#timeline = new Timeline({
      select: (selected) => this.#update({ selected }),
      move: (index, times) => this.#changeEvent(index, times),
      add: (times) => this.#add(times),
      remove: (index) => this.#remove(index),
    });
    byId('add').onclick = () => this.#add(freePlaceIn(this.#view.scene));
    byId('remove').onclick = () => this.#remove(this.#view.selected as number);
    byId('play').onclick = () => (this.#playing ? this.#goTo(this.#view.at) : this.#play());
    byId('back').onclick = () => this.#goTo(this.#view.at - 1);
    byId('forward').onclick = () => this.#goTo(this.#view.at + 1);
    byId('crash').onclick = () => this.#crash();
    byId('uncrash').onclick = () => {
      this.#changeScene({ crashAt: undefined });
      byId('crash').focus();
    };
    this.#scrubber.oninput = () => this.#goTo(this.#scrubber.valueAsNumber);
  }

  /** Shows events that have not been run. */
  open(scene: Scene): void {
    const run = analyse({ frames: [], checkpoints: [] }, scene);
    this.#pause();
    this.#awaitsCrash = false;
    this.#removed = undefined;
    this.#update({ scene, run, at: -1, selected: undefined, palette: new Palette(scene) });
  }

  /** It stays at the end, or at the same time. */
  showRun(run: Run): void {
    const { run: before, at, scene } = this.#view;
    const { frames } = run;
    const crash =
      this.#awaitsCrash && run.scene === scene
        ? frames.findIndex(({ kind }) => kind === 'crash')
        : -1;
    const now = at === before.frames.length - 1 ? Infinity : before.frames[at].now;
    const isAlike = frames.length === before.frames.length && frames[at]?.now === now;
    const same = isAlike ? at : frames.findLastIndex((frame) => frame.now <= now);
    this.#update({ run, at: crash < 0 ? same : crash });
    if (run.scene === scene) this.#awaitsCrash = false;
    if (crash >= 0) this.#play();
  }

  redraw(): void {
    this.#update({ palette: new Palette(this.#view.scene) });
  }

  #update(changes: Partial<View>): void {
    const view = { ...this.#view, ...changes };
    const { scene, run, at } = view;
    const frame = run.frames[at];
    this.#view = view;
    this.#timeline.show(view);
    this.#story.show(view);
    for (const show of [showGraph, showState, showOutput]) show(view);
    Object.assign(this.#scrubber, { max: Math.max(0, run.frames.length - 1), value: at });
    byId('clock').textContent =
      frame?.kind === 'end' ? words().inputEnds : words().time(frame?.now ?? 0);
    this.#scrubber.ariaValueText = byId('clock').textContent;
    byId('play').textContent = this.#playing ? words().pause : words().play;
    byId('uncrash').hidden = scene.crashAt === undefined;
    byId<HTMLButtonElement>('add').disabled = scene.events.length >= MOST_EVENTS;
    byId<HTMLFieldSetElement>('transport').disabled = !frame;
  }

  #goTo(at: number): void {
    this.#pause();
    this.#update({
      at: Math.min(Math.max(0, at), this.#view.run.frames.length - 1),
      selected: undefined,
    });
  }

  #play(): void {
    const isAtEnd = (at: number): boolean => at >= this.#view.run.frames.length - 1;
    this.#pause();
    this.#playing = setInterval(() => {
      const at = this.#view.at + 1;
      if (isAtEnd(at)) this.#goTo(at);
      else this.#update({ at });
    }, FRAME_MS);
    this.#update({ at: isAtEnd(this.#view.at) ? 0 : this.#view.at, selected: undefined });
  }

  #pause(): void {
    clearInterval(this.#playing);
    this.#playing = undefined;
  }

  /** Just after the current frame. From the end, which has nothing to recover, it picks a place. */
  #crash(): void {
    const { run, at, scene } = this.#view;
    const arrivals = run.frames.filter(({ kind }) => kind === 'event');
    const frame =
      run.frames[at].kind === 'end' ? arrivals[Math.floor(arrivals.length * 0.55)] : run.frames[at];
    const tick = Math.floor((frame?.now ?? 0) / TICK_MS) * TICK_MS;
    this.#awaitsCrash = true;
    this.#changeScene({ crashAt: Math.min(scene.spanMs, tick + TICK_MS / 2) });
  }

  #add(times: Times): void {
    const { scene, selected, run } = this.#view;
    const { events } = scene;
    if (events.length >= MOST_EVENTS) return;
    const [input = 'events'] = portsOf('input', run.frames[0]?.steps);
    const blank = { input, fields: { key: 'a', value: 1 } };
    const model = events[selected ?? events.length - 1] ?? this.#removed ?? blank;
    this.#changeScene({ events: [...events, { ...model, ...times }] }, events.length);
    this.#timeline.focus(events.length);
  }

  #remove(index: number): void {
    this.#removed = this.#view.scene.events[index];
    this.#changeScene({ events: this.#view.scene.events.toSpliced(index, 1) });
    this.#timeline.focus(index);
  }

  #changeEvent(index: number, parts: Partial<SceneEvent>): void {
    const { events } = this.#view.scene;
    const event = { ...events[index], ...parts };
    if (JSON.stringify(event) === JSON.stringify(events[index])) this.#update({ selected: index });
    else this.#changeScene({ events: events.with(index, event) }, index);
  }

  #changeScene(parts: Partial<Scene>, selected?: number): void {
    const scene = { ...this.#view.scene, ...parts };
    this.#pause();
    this.#update({ scene, selected, palette: new Palette(scene) });
    this.#onScene(scene);
  }
}

/** In the longest stretch in which nothing arrives. */
function freePlaceIn({ events, spanMs }: Scene): Times {
  const times = [0, ...events.map(({ arrival }) => arrival).sort((a, b) => a - b), spanMs];
  const gaps = times.slice(1).map((time, at) => time - times[at]);
  const widest = gaps.indexOf(Math.max(...gaps));
  const arrival = snapped(times[widest] + gaps[widest] / 2, spanMs);
  return { arrival, ts: Math.max(0, arrival - 2 * TICK_MS) };
}
