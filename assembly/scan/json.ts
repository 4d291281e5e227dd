// The two ways that JSON records follow each other: one to a line, or in a document.

import {
  AFTER_COMMA, AFTER_ELEMENT, ARRAY_OPENED, BETWEEN_VALUES, SOUND,
} from '../../src/kernel/abi';
import { CLOSE_BRACKET, COMMA, LINE_FEED, OPEN_BRACKET, byteAt, digitAt, findAny } from './ascii';
import { readRecord, wantFields } from './json-record';
import { Json, refuse, skipSpace } from './json-values';
import { Scan } from './scan';

/** The longest token, `\uXXXX`: a fault this near the end may only be the end's doing. */
const LOOKAHEAD_BYTES: usize = 6;

/** NDJSON. Blank lines are passed over, and a bad line spoils only itself. */
export function scanJsonLines(nameSpans: usize, nameText: usize): void {
  wantFields(nameSpans, nameText);
  Json.isMultiline = false;
  while (Scan.wantsRow()) {
    let at = skipSpace(Scan.cursor);
    const isBlank = byteAt(at) == LINE_FEED;
    if (!isBlank) at = readRecord(at);
    if (at) {
      at = skipSpace(at);
      if (byteAt(at) != LINE_FEED) at = refuse(at);
    }
    const lineEnd = at ? at : findAny(Json.problemAt, LINE_FEED, LINE_FEED, LINE_FEED);
    if (Scan.isOpenEnded(lineEnd)) return;
    if (!at) Scan.addRow(lineEnd, Json.problem, <i32>(Json.problemAt - Scan.input));
    else if (!isBlank) Scan.addRow(lineEnd, SOUND, 0);
    Scan.passLineEnd(lineEnd);
  }
}

/**
 * A document: the elements of an array, or values one after another. Takes and gives the place in
 * that outer grammar. It stops at a fault, because there is no telling where the next record starts.
 */
export function scanJsonDocument(nameSpans: usize, nameText: usize, place: i32): i32 {
  wantFields(nameSpans, nameText);
  Json.isMultiline = true;
  while (Scan.rowCount < Scan.capacity && !Scan.problemCount) {
    Json.lineFeeds = 0;
    const at = (Scan.cursor = skipSpace(Scan.cursor));
    Scan.line += Json.lineFeeds;
    if (at == Scan.end) break;

    const next = placeAfterPunctuation(place, byteAt(at));
    if (next != place) {
      place = next;
      Scan.cursor++;
      continue;
    }
    Json.lineFeeds = 0;
    const after = place == AFTER_ELEMENT ? refuse(at) : readRecord(at);
    if (!after) {
      if (Scan.isLast || Json.problemAt + LOOKAHEAD_BYTES < Scan.end) {
        Scan.line += Json.lineFeeds;
        Scan.addRow(Json.problemAt, Json.problem, <i32>(Json.problemAt - Scan.input));
      }
      break;
    }
    // A number that touches the end may have more digits to come.
    if (after == Scan.end && !Scan.isLast && digitAt(after - 1) <= 9) break;
    Scan.addRow(after, SOUND, 0);
    Scan.cursor = after;
    Scan.line += Json.lineFeeds;
    if (place != BETWEEN_VALUES) place = AFTER_ELEMENT;
  }
  return place;
}

/** Gives `place` itself where the byte is not the outer array's punctuation. */
function placeAfterPunctuation(place: i32, byte: u32): i32 {
  if (place == BETWEEN_VALUES) return byte == OPEN_BRACKET ? ARRAY_OPENED : place;
  if (byte == CLOSE_BRACKET && place != AFTER_COMMA) return BETWEEN_VALUES;
  return byte == COMMA && place == AFTER_ELEMENT ? AFTER_COMMA : place;
}
