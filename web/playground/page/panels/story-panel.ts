// Tells of the current frame, or of the selected event, which can then be edited here too.

import { byId, element, setChildren, setChoices } from '../../../common/dom.ts';
import { portsOf } from '../../film.ts';
import { isFields, type SceneEvent } from '../../scene.ts';
import { prose } from '../prose.ts';
import { storyOfEvent, storyOfFrame } from '../story.ts';
import type { View } from '../view.ts';
import { words } from '../words/index.ts';

export class StoryPanel {
  readonly #fields = byId<HTMLInputElement>('fields');
  /** The event that the form was last filled from. */
  #selected: number | undefined;
  /** Its fields as JSON. While they are what has been typed, the text is left as it was typed. */
  #shown: string | undefined;

  constructor(change: (parts: Partial<SceneEvent>) => void) {
    const input = byId<HTMLSelectElement>('input');
    input.onchange = () => change({ input: input.value });
    this.#fields.oninput = () => {
      const fields = parsed(this.#fields.value);
      this.#complain(!isFields(fields));
      if (!isFields(fields)) return;
      this.#shown = JSON.stringify(fields);
      change({ fields });
    };
  }

  show({ run, scene, at, selected }: View): void {
    const event = scene.events[selected ?? -1];
    const frameStory = (): string[] => (run.frames[at] ? storyOfFrame(run, at) : []);
    // An event that has only just been added is not in the run yet.
    const story =
      selected !== undefined && run.scene.events[selected]
        ? storyOfEvent(run, selected)
        : frameStory();
    setChildren(
      byId('story'),
      story.map((sentence) => element('span', '', ...prose(sentence), words().space)),
    );
    byId('event-form').hidden = !event;
    if (!event) {
      this.#shown = undefined;
      this.#complain(false);
      return;
    }
    const inputs = [...new Set([...portsOf('input', run.frames[0]?.steps), event.input])];
    setChoices(
      'input',
      inputs.map((name) => [name, name]),
      event.input,
    );
    byId('input').hidden = inputs.length < 2;
    const json = JSON.stringify(event.fields);
    if (selected === this.#selected && json === this.#shown) return;
    [this.#selected, this.#shown] = [selected, json];
    this.#fields.value = JSON.stringify(event.fields, null, 1).replace(/\n */g, ' ');
    this.#complain(false);
  }

  #complain(isBad: boolean): void {
    this.#fields.ariaInvalid = `${isBad}`;
    byId('bad-fields').textContent = isBad ? words().badFields : '';
  }
}

function parsed(json: string): unknown {
  try {
    return JSON.parse(json);
  } catch {
    return undefined;
  }
}
