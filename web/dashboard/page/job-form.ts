// The settings that say what the job does. A choice of the user's outlasts later proposals.

import { byId, type Choice, setChoices } from '../../common/dom.ts';
import { labelOf, type Path, type Plan, STATISTICS } from '../job/plan.ts';
import { inWords, SIZES, slidesOf, WAITS } from '../job/sizes.ts';
import type { Schedule } from '../survey/schedule.ts';
import type { Reading, Survey } from '../survey/survey.ts';

const FEED = { size: '1s', wait: '2s' };
const touched = new Set<string>();

const chosenIn = (id: string): string => byId<HTMLSelectElement>(id).value;
const choiceOf = (path: Path): Choice => [JSON.stringify(path), labelOf(path)];

export function resetJobForm(): void {
  touched.clear();
  for (const id of ['time', 'key', 'value', 'size', 'slide', 'wait']) setChoices(id, []);
  for (const id of ['field-settings', 'window-settings', 'statistics']) byId(id).hidden = true;
}

export function noteChange(id: string): void {
  touched.add(id);
  settleDependents();
}

export function chosenTime(): Path | undefined {
  return touched.has('time') ? pathIn('time') : undefined;
}

export function propose(survey: Survey, isFeed: boolean): void {
  const offer = (id: string, choices: Choice[], proposed: string | undefined): void => {
    const isKept = touched.has(id) && choices.some(([value]) => value === chosenIn(id));
    setChoices(id, choices, isKept ? chosenIn(id) : proposed);
  };
  const fields = survey.fields.map(choiceOf);
  const lengths = (all: string[]): Choice[] => all.map((length) => [length, inWords(length)]);
  offer('time', survey.time ? fields : [['', 'Choose…'], ...fields], JSON.stringify(survey.time));
  offer('key', [['', 'None'], ...fields], JSON.stringify(survey.key));
  offer(
    'value',
    [['', 'None'], ...survey.numericFields.map(choiceOf)],
    JSON.stringify(survey.value),
  );
  const schedule = 'size' in survey.schedule ? survey.schedule : undefined;
  offer('size', lengths(SIZES), isFeed ? FEED.size : schedule?.size);
  // A feed has no end to wait for.
  offer(
    'wait',
    isFeed ? lengths(WAITS) : [['', 'Automatic: lose nothing'], ...lengths(WAITS)],
    isFeed ? FEED.wait : '',
  );
  if (!STATISTICS.some((name) => touched.has(name))) {
    for (const name of STATISTICS)
      byId<HTMLInputElement>(name).checked = survey.statistics.includes(name);
  }
  byId('field-settings').hidden = false;
  byId('window-settings').hidden = !schedule;
  settleDependents();
}

export function planOf({ input }: Reading, survey: Survey, schedule: Schedule): Plan {
  const statistics = STATISTICS.filter(
    (name) => pathIn('value') && byId<HTMLInputElement>(name).checked,
  );
  const listsLate = chosenIn('wait') !== '';
  return {
    input,
    unwrap: survey.unwrap,
    time: survey.time as Path,
    timestamps: schedule.timestamps,
    key: pathIn('key'),
    value: statistics.length > 0 ? pathIn('value') : undefined,
    isValueQuoted: survey.quotedFields.some((path) => JSON.stringify(path) === chosenIn('value')),
    statistics,
    size: chosenIn('size'),
    slide: chosenIn('slide') || undefined,
    wait: listsLate ? chosenIn('wait') : schedule.wait,
    listsLate,
    // Outside the kernel, it costs next to nothing.
    countsValues: listsLate && statistics.includes('avg'),
  };
}

function settleDependents(): void {
  const slides = slidesOf(chosenIn('size')).map(
    (slide): Choice => [slide, `Every ${inWords(slide)}`],
  );
  setChoices('slide', [['', 'None'], ...slides.reverse()], chosenIn('slide'));
  byId('statistics').hidden = !pathIn('value') || byId('window-settings').hidden;
}

function pathIn(id: string): Path | undefined {
  return chosenIn(id) ? JSON.parse(chosenIn(id)) : undefined;
}
