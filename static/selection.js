// The browser's own selection, as character positions.
//
// In a row's `.text` each code point is one character of the text, and `data-char` is the position
// of the first. JavaScript's own offsets count UTF-16 units, so they are never used as they are.

import { numberIn } from "./dom.js";
import * as pane from "./pane.js";
import { handleCopying, rowsIn, textOf } from "./rows.js";

let pressed = false;

const codePoints = (/** @type {Range} */ range) => [...range.toString()].length;

/** Whether the mouse is down in the text. No row may be replaced under it. */
export const isPressed = () => pressed;

/** What the selection covers of each row's text, with the character position at which that starts. */
function covered() {
  const selection = getSelection();
  if (!selection?.rangeCount) return [];
  return rowsIn(selection.getRangeAt(0)).map(({ row, part }) => {
    const before = new Range();
    before.setStart(textOf(row), 0);
    before.setEnd(part.startContainer, part.startOffset);
    return { start: numberIn(row, "char") + codePoints(before), part };
  });
}

/** Where the selection starts and ends in the text, if it is there. The two may be the same. */
export function positions() {
  const parts = covered();
  const last = parts.at(-1);
  return last && { start: parts[0].start, end: last.start + codePoints(last.part) };
}

export function isEmpty() {
  const selected = positions();
  return selected?.start === selected?.end;
}

/**
 * The place in the page of a character position, if its row is loaded.
 * @param {number} position
 * @returns {[Node, number] | undefined}
 */
function placeOf(position) {
  const row = pane.rowAt(position);
  if (!row) return undefined;
  let left = position - numberIn(row, "char");
  const walker = document.createTreeWalker(textOf(row), NodeFilter.SHOW_TEXT);
  while (walker.nextNode()) {
    const chars = [...(walker.currentNode.nodeValue ?? "")];
    if (left <= chars.length) return [walker.currentNode, chars.slice(0, left).join("").length];
    left -= chars.length;
  }
  return undefined;
}

/**
 * Replaces rows, and makes the selection again in the new ones.
 * @param {() => void} change
 */
export function preserving(change) {
  const selected = positions();
  const isBackward = getSelection()?.direction === "backward";
  change();
  if (!selected) return;
  const [from, to] = (isBackward ? [selected.end, selected.start] : [selected.start, selected.end]).map(placeOf);
  if (from && to) getSelection()?.setBaseAndExtent(...from, ...to);
}

export function start() {
  handleCopying();
  const isInControls = (/** @type {Event} */ { target }) => target instanceof Element && target.closest("#bar, dialog");
  addEventListener("mousedown", (event) => (pressed = event.button === 0 && !isInControls(event)));
  addEventListener("mousemove", (event) => (pressed &&= event.buttons !== 0));
  for (const type of ["mouseup", "dragend", "blur", "contextmenu"]) addEventListener(type, () => (pressed = false));
}
