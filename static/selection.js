// The browser's own selection, as character positions.
//
// In a row's `.text` each code point is one character of the text, and `data-char` is the position
// of the first. JavaScript's own offsets count UTF-16 units, so they are never used as they are.

import { numberIn, one } from "./dom.js";
import * as pane from "./pane.js";

const rows = one("#rows", HTMLElement);
let pressed = false;

const codePoints = (/** @type {Range} */ range) => [...range.toString()].length;
const textOf = (/** @type {Element} */ row) => one(".text", HTMLElement, row);

/** Whether the mouse is down in the text. No row may be replaced under it. */
export const isPressed = () => pressed;

/** What the selection covers of each row's text, with the character position at which that starts. */
function covered() {
  const selection = getSelection();
  if (!selection?.rangeCount) return [];
  const range = selection.getRangeAt(0);
  const touched = [...rows.querySelectorAll(".row")].filter((row) => range.intersectsNode(textOf(row)));
  return touched.map((row) => {
    const text = textOf(row);
    const [part, before] = [new Range(), new Range()];
    part.selectNodeContents(text);
    if (text.contains(range.startContainer)) part.setStart(range.startContainer, range.startOffset);
    if (text.contains(range.endContainer)) part.setEnd(range.endContainer, range.endOffset);
    before.setStart(text, 0);
    before.setEnd(part.startContainer, part.startOffset);
    return { start: numberIn(/** @type {HTMLElement} */ (row), "char") + codePoints(before), part };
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
  const [selected, isBackward] = [positions(), getSelection()?.direction === "backward"];
  change();
  if (!selected) return;
  const [from, to] = (isBackward ? [selected.end, selected.start] : [selected.start, selected.end]).map(placeOf);
  if (from && to) getSelection()?.setBaseAndExtent(...from, ...to);
}

/**
 * Copies the selected text as it is in the file: without line numbers, and with its blank lines.
 * @param {ClipboardEvent} event
 */
function copy(event) {
  if (!event.clipboardData || isEmpty() || event.target instanceof HTMLInputElement) return;
  const showsCodes = document.documentElement.classList.contains("codes");
  const texts = covered().map(({ part }) => {
    const clone = part.cloneContents();
    if (!showsCodes) clone.querySelectorAll(".escape").forEach((code) => code.remove());
    return clone.textContent;
  });
  event.clipboardData.setData("text/plain", texts.join(""));
  event.preventDefault();
}

export function start() {
  document.addEventListener("copy", copy);
  const isInBar = (/** @type {Event} */ { target }) => target instanceof Element && target.closest("#bar");
  addEventListener("mousedown", (event) => (pressed = event.button === 0 && !isInBar(event)));
  addEventListener("mousemove", (event) => (pressed &&= event.buttons !== 0));
  for (const type of ["mouseup", "dragend", "blur", "contextmenu"]) addEventListener(type, () => (pressed = false));
}
