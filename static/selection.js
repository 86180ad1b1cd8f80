// The browser's own selection, as character positions.
//
// In a row's `.text` each code point is one character of the text, and `data-char` is the position
// of the first. JavaScript's own offsets count UTF-16 units, so they are never used as they are.

import { numberIn, one } from "./dom.js";
import * as pane from "./pane.js";
import { handleCopying, rowsIn, selectionRange, textOf } from "./rows.js";

const bar = one("#bar", HTMLElement);
let pressed = false;
/** Whether the mouse went down on a row. */
let isPressedOnARow = false;
/**
 * Where a selection began and where it has got to, once its rows are no longer loaded.
 * @type {{anchor: number, head: number} | undefined}
 */
let dropped;

const codePoints = (/** @type {Range} */ range) => [...range.toString()].length;

/** Whether the mouse is down in the text. No row may be replaced under it. */
export const isPressed = () => pressed;

/** What the selection covers of each row's text, with the character position at which that starts. */
function covered() {
  const range = selectionRange();
  if (!range) return [];
  return rowsIn(range).map(({ row, part }) => {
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

/** The same, as where it began and where it has got to. */
function anchorAndHead() {
  const selected = positions();
  if (!selected) return undefined;
  const { start, end } = selected;
  return getSelection()?.direction === "backward" ? { anchor: end, head: start } : { anchor: start, head: end };
}

/** The range that the reader has selected, even if it is longer than the rows that are loaded. */
export function chosen() {
  keepOutOfTheBar();
  const { anchor, head } = dropped ?? anchorAndHead() ?? { anchor: 0, head: 0 };
  return anchor === head ? undefined : { start: Math.min(anchor, head), end: Math.max(anchor, head) };
}

/** Makes one range of a selection that Firefox has split, so that its ends can be moved. */
function join() {
  const selection = getSelection();
  const range = selectionRange();
  if (!selection || !range || selection.rangeCount === 1) return;
  const { startContainer, startOffset, endContainer, endOffset } = range;
  if (selection.direction === "backward") selection.setBaseAndExtent(endContainer, endOffset, startContainer, startOffset);
  else selection.setBaseAndExtent(startContainer, startOffset, endContainer, endOffset);
}

/** The bar comes before all the rows, so a selection that reaches into it takes in those that are out of sight. */
function keepOutOfTheBar() {
  const range = selectionRange();
  const row = pane.rowNear(0);
  if (!row || !range?.intersectsNode(bar) || !range.intersectsNode(row)) return;
  join();
  getSelection()?.getRangeAt(0).setStart(textOf(row), 0);
}

/**
 * Ends a drag or a Shift-click where it looks to end, if the browser has it end elsewhere.
 * @param {MouseEvent} event
 */
function release({ clientX, clientY }) {
  const row = pane.rowNear(clientY);
  const selection = getSelection();
  if (!pressed || !isPressedOnARow || !row || !selection) return;
  if (dropped) {
    const caret = document.caretPositionFromPoint?.(clientX, clientY);
    if (caret && textOf(row).contains(caret.offsetNode)) selection.collapse(caret.offsetNode, caret.offset);
    else selection.collapse(textOf(row), 0);
    dropped.head = positions()?.start ?? dropped.head;
  } else if (clientY < bar.getBoundingClientRect().bottom && !selection.isCollapsed) {
    join();
    selection.extend(textOf(row), 0);
  }
}

/** Forgets a selection whose rows were dropped, now that something else is marked. */
export function forget() {
  dropped = undefined;
}

export function clear() {
  forget();
  getSelection()?.removeAllRanges();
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
  const selected = anchorAndHead();
  change();
  if (!selected) return;
  const [from, to] = [selected.anchor, selected.head].map(placeOf);
  if (from && to) getSelection()?.setBaseAndExtent(...from, ...to);
}

export function start() {
  handleCopying();
  const isInControls = (/** @type {Event} */ { target }) => target instanceof Element && target.closest("#bar, dialog");
  addEventListener("mousedown", (event) => {
    pressed = event.button === 0 && !isInControls(event);
    isPressedOnARow = pressed && event.target instanceof Element && event.target.closest(".row") !== null;
    if (isPressedOnARow && !event.shiftKey) forget();
  });
  addEventListener("selectiondrop", () => (dropped ??= anchorAndHead()));
  document.addEventListener("selectionchange", () => pressed || isEmpty() || forget());
  addEventListener("mouseup", release);
  addEventListener("mousemove", (event) => (pressed &&= event.buttons !== 0));
  for (const type of ["mouseup", "dragend", "blur", "contextmenu"]) addEventListener(type, () => (pressed = false));
}
