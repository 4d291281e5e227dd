import { element } from '../../common/dom.ts';

/** Text in which backticks mark code. A backtick in a learner's value can only move where that begins. */
export function prose(text: string): (Node | string)[] {
  return text.split('`').map((part, at) => (at % 2 ? element('code', '', bound(part)) : part));
}

/** A row then breaks only between its fields. */
function bound(code: string): string {
  return code.replace(/(?<=[{:]) | (?=\})/g, '\u00a0');
}
