// Makes fragments from clicks on line numbers and from selected text.
//
// In a row's `.text` each code point is one character of the text, and `data-char` is the position
// of the first. JavaScript's own offsets count UTF-16 units, so they are never used as they are.

import { lineOf, numberIn, one } from "./dom.js";
import * as pane from "./pane.js";
import * as view from "./view.js";

/** How long a selection must stand still before it becomes the link. */
const SETTLE_MS = 200;

const rows = one("#rows", HTMLElement);
/** The ranges that the latest range was added to. */
let earlier = /** @type {string[]} */ ([]);
/** The one-based lines where the latest range of lines began, and where it has got to. */
let lines = /** @type {{anchor: number, head: number} | undefined} */ (undefined);
/** The fragment that those two describe. Any other came from elsewhere. */
let made = "";
let isPressed = false;
let isAdding = false;
/** @type {number | undefined} */
let timer;

const codePoints = (/** @type {string} */ text) => [...text].length;
const textOf = (/** @type {Element} */ row) => one(".text", HTMLElement, row);

/** Takes up a fragment that came from a link or a search, so that it can be extended. */
function catchUp() {
  if (made === view.fragment() || view.isLoading()) return;
  made = view.fragment();
  earlier = made.split("&").filter(Boolean);
  const [, start, end] = /^line=(\d+),(\d+)$/.exec(earlier.pop() ?? "") ?? [];
  lines = start ? { anchor: Number(start) + 1, head: Number(end) } : undefined;
}

/**
 * @param {string} range
 * @param {"replace" | "add" | "extend"} how
 * @param {{then?: () => void, isStep?: boolean}} [options] A step does not fill the history.
 */
function choose(range, how, { then, isStep } = {}) {
  if (how !== "extend") earlier = how === "add" ? made.split("&").filter(Boolean) : [];
  made = [...earlier.filter((other) => other !== range), range].join("&");
  view.remember(made, isStep ? "replaceState" : "pushState");
  void view.highlight(made, then);
}

/**
 * @param {number} line One-based.
 * @param {"replace" | "add" | "extend"} how
 * @param {Parameters<typeof choose>[2]} [options]
 */
function chooseLine(line, how, options) {
  lines = { anchor: (how === "extend" && lines?.anchor) || line, head: line };
  choose(`line=${Math.min(lines.anchor, line) - 1},${Math.max(lines.anchor, line)}`, how, options);
}

/**
 * Moves the highlighted line with the keyboard, or extends the range.
 * @param {1 | -1} step
 * @param {boolean} extend
 */
export function stepLine(step, extend) {
  catchUp();
  const rowOf = (/** @type {number} */ line) => rows.querySelector(`[href="#L${line}"]`)?.parentElement;
  const row = lines && rowOf(lines.head) ? rowOf(lines.head + step) : pane.topRow();
  if (!row) return;
  const then = () => pane.reveal(numberIn(row, "char"), "nearest");
  chooseLine(lineOf(row), extend ? "extend" : "replace", { then, isStep: lines !== undefined });
}

export function clear() {
  getSelection()?.removeAllRanges();
  [made, earlier, lines] = ["", [], undefined];
  view.remember("");
  void view.highlight("");
}

/**
 * What a range covers of each row's text, with the character position at which that starts.
 * @param {Range} range
 */
function covered(range) {
  const touched = [...rows.querySelectorAll(".row")].filter((row) => range.intersectsNode(textOf(row)));
  return touched.map((row) => {
    const text = textOf(row);
    const [part, before] = [new Range(), new Range()];
    part.selectNodeContents(text);
    if (text.contains(range.startContainer)) part.setStart(range.startContainer, range.startOffset);
    if (text.contains(range.endContainer)) part.setEnd(range.endContainer, range.endOffset);
    before.setStart(text, 0);
    before.setEnd(part.startContainer, part.startOffset);
    return { start: numberIn(/** @type {HTMLElement} */ (row), "char") + codePoints(before.toString()), part };
  });
}

function selectedRange() {
  const selection = getSelection();
  return selection?.rangeCount && !selection.isCollapsed ? selection.getRangeAt(0) : undefined;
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

function linkSelection() {
  const range = selectedRange();
  if (isPressed || !range || !(rows.contains(range.startContainer) || rows.contains(range.endContainer))) return;
  const parts = covered(range);
  const [first, last] = [parts[0], parts[parts.length - 1]];
  if (!first) return;
  const [start, end] = [first.start, last.start + codePoints(last.part.toString())];
  const wanted = `char=${start},${end}`;
  catchUp();
  if (start === end || made.split("&").includes(wanted)) return;
  const isBackward = getSelection()?.direction === "backward";
  // Drawing the highlight replaces the rows, so the selection is made again in the new ones.
  const then = () => {
    const [from, to] = (isBackward ? [end, start] : [start, end]).map(placeOf);
    if (from && to) getSelection()?.setBaseAndExtent(...from, ...to);
  };
  lines = undefined;
  choose(wanted, isAdding ? "add" : "replace", { then });
}

/**
 * Copies the selected text as it is in the file: without line numbers, and with its blank lines.
 * @param {ClipboardEvent} event
 */
function copySelection(event) {
  const range = selectedRange();
  const parts = range ? covered(range) : [];
  if (!event.clipboardData || parts.length === 0 || event.target instanceof HTMLInputElement) return;
  const showsCodes = document.documentElement.classList.contains("codes");
  const texts = parts.map(({ part }) => {
    const copy = part.cloneContents();
    if (!showsCodes) copy.querySelectorAll(".escape").forEach((code) => code.remove());
    return copy.textContent;
  });
  event.clipboardData.setData("text/plain", texts.join(""));
  event.preventDefault();
}

export function start() {
  const soon = () => {
    clearTimeout(timer);
    timer = setTimeout(linkSelection, SETTLE_MS);
  };
  document.addEventListener("selectionchange", soon);
  document.addEventListener("copy", copySelection);
  rows.addEventListener("mousedown", (event) => {
    [isPressed, isAdding] = [event.button === 0, event.ctrlKey || event.metaKey];
    // Shift would otherwise select all the text up to the number.
    if (event.target instanceof HTMLAnchorElement) event.preventDefault();
  });
  for (const type of ["mouseup", "dragend"]) {
    addEventListener(type, () => {
      isPressed = false;
      soon();
    });
  }
  rows.addEventListener("click", (event) => {
    const row = event.target instanceof HTMLAnchorElement && event.target.parentElement;
    if (!row) return;
    event.preventDefault();
    getSelection()?.removeAllRanges();
    catchUp();
    const plain = event.ctrlKey || event.metaKey ? "add" : "replace";
    chooseLine(lineOf(row), event.shiftKey ? "extend" : plain);
  });
}
