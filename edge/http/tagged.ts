// Tagged JSON in requests.

import { grouped, messageOf } from '../../src/base/errors.ts';
import { fromTaggedJson } from '../../src/base/tagged-json.ts';
import { MAX_NESTING } from '../../src/kernel/abi.ts';
import { HttpError } from './http-error.ts';

export function taggedBody(body: Uint8Array): unknown {
  try {
    const text = new TextDecoder('utf-8', { fatal: true }).decode(body);
    if (nestingOf(text) > MAX_NESTING)
      throw new Error(`it is nested more than ${grouped(MAX_NESTING)} deep`);
    return fromTaggedJson(text);
  } catch (error) {
    throw new HttpError(
      400,
      `The body is not tagged JSON (${messageOf(error)}). Nothing of it was taken.`,
    );
  }
}

/** As in CSV, digits that a number would not keep as they are, such as a long id, are text. */
export function keyIn(text: string): unknown {
  if (/^-?\d+$/.test(text) && `${Number(text)}` !== text) return text;
  try {
    return fromTaggedJson(text);
  } catch {
    return text;
  }
}

function nestingOf(json: string): number {
  let [depth, deepest, isInText] = [0, 0, false];
  for (let at = 0; at < json.length; at++) {
    const character = json[at];
    if (character === '"') isInText = !isInText;
    else if (isInText) at += Number(character === '\\');
    else if (character === '[' || character === '{') deepest = Math.max(deepest, ++depth);
    else if (character === ']' || character === '}') depth--;
  }
  return deepest;
}
