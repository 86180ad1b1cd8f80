// The scrolling text: a few windows of rows, placed in a tall box that stands for all the rest.
// A window, called `part` here, is the rows of one page from the server.
//
// The space around them is in proportion to bytes, which are known without an index. Scrolling only
// ever goes through `scrollBy` and `scrollTo`: `scrollIntoView` would scroll a framing page too.

import { numberIn, one } from "./dom.js";
import { selectionRange } from "./rows.js";

/** Browsers cap an element's height at about twice this. */
const TALLEST_PX = 8_000_000;
/** Windows that are kept so that a selection can reach across them. */
const MOST_SELECTED = 6;

const rows = one("#rows", HTMLElement);
const bar = one("#bar", HTMLElement);
/** From the top of the box to the first window. */
let offset = 0;
/** Scrolling, or a change of height, would pull the scrollbar's thumb from under the pointer. */
let isThumbHeld = false;

const windows = () => [...rows.children].filter((child) => child instanceof HTMLElement);
const box = (/** @type {Element} */ element) => element.getBoundingClientRect();
const top = () => box(bar).bottom;
const allRows = () => [...rows.querySelectorAll(".row")].filter((row) => row instanceof HTMLElement);

export function ends() {
  const all = windows();
  return { first: all[0], last: all[all.length - 1] };
}

/** In bytes, as the latest window had it. */
const textSize = () => Math.max(...windows().map((part) => numberIn(part, "size")));

/** @param {number} pixels */
function setOffset(pixels) {
  offset = Math.round(pixels);
  rows.style.setProperty("--offset", `${offset}px`);
}

/**
 * Moves the text up the screen.
 * @param {number} pixels
 */
function shift(pixels) {
  if (isThumbHeld) setOffset(offset - pixels);
  else scrollBy(0, pixels);
}

/**
 * @param {boolean} isHeld
 * @returns {boolean} Whether it was held before.
 */
export function holdThumb(isHeld) {
  const wasHeld = isThumbHeld;
  isThumbHeld = isHeld;
  if (wasHeld && !isHeld) keepInView(() => {});
  if (isHeld) rows.style.height = `${rows.offsetHeight}px`;
  return wasHeld;
}

/** How far beyond the screen text is kept loaded. It is less where rows have many elements. */
function margin() {
  const full = windows().filter((part) => numberIn(part, "start") > 0 && !("last" in part.dataset));
  return Math.min(3 * innerHeight, ...full.map((part) => part.offsetHeight / 3));
}

/** Sizes the box and the gutter to the windows that are loaded. */
function layOut() {
  const { first, last } = ends();
  const digits = allRows().at(-1)?.firstElementChild?.textContent?.length ?? 1;
  rows.className = `rows digits-${digits}`;
  if (isThumbHeld) return;
  const start = numberIn(first, "startByte");
  const end = numberIn(last, "endByte");
  const size = textSize();
  const height = box(last).bottom - box(first).top;
  const scale = Math.min(height / (end - start || 1), TALLEST_PX / (size || 1));
  const space = (/** @type {number} */ bytes) => Math.max(bytes * scale, 3 * innerHeight);
  setOffset(numberIn(first, "start") > 0 ? space(start) : 0);
  rows.style.height = "last" in last.dataset ? "" : `${Math.round(offset + height + space(size - end))}px`;
}

/**
 * Whether any of an element is between the bar and the bottom of the screen.
 * @param {Element} element
 * @param {number} [edge] The bottom of the bar, if that has been measured.
 */
export const isOnScreen = (element, edge = top()) => box(element).bottom > edge && box(element).top < innerHeight;

/** The first row that is on the screen, if any is. */
export function topRow() {
  const edge = top();
  return allRows().find((row) => isOnScreen(row, edge));
}

/**
 * The first loaded row of a line.
 * @param {number} line One-based.
 */
export const rowOfLine = (line) => rows.querySelector(`[href="#L${line}"]`)?.parentElement ?? undefined;

/**
 * The row at a height of the screen, or else the nearest that can be read there.
 * @param {number} y In pixels.
 */
export function rowNear(y) {
  const within = Math.min(Math.max(y, top() + 8), innerHeight - 1);
  return allRows().findLast((row) => box(row).top <= within) ?? topRow();
}

/**
 * The loaded row that holds a character position.
 * @param {number} position
 */
export function rowAt(position) {
  const isLoaded = position <= numberIn(ends().last, "end");
  return allRows().findLast((row) => isLoaded && numberIn(row, "char") <= position);
}

/**
 * Makes a change without moving the text that is on the screen.
 * @param {() => void} change
 * @param {HTMLElement} [anchor]
 */
export function keepInView(change, anchor = topRow()) {
  const before = anchor && { position: numberIn(anchor, "char"), offset: box(anchor).top - top() };
  change();
  layOut();
  const row = before && rowAt(before.position);
  if (row) shift(box(row).top - top() - before.offset);
}

/**
 * Puts one window in the place of all that are loaded.
 * @param {HTMLElement} part
 */
export function replace(part) {
  if (holdsSelection(rows)) dropSelection();
  rows.replaceChildren(part);
  layOut();
}

const holdsSelection = (/** @type {Element} */ part) => Boolean(selectionRange()?.intersectsNode(part));

/** What was left of a selection would make a link to the wrong range. The event comes while it is still whole. */
function dropSelection() {
  dispatchEvent(new Event("selectiondrop"));
  getSelection()?.removeAllRanges();
}

/**
 * Replaces the loaded rows that a fresh window has in another form.
 * @param {HTMLElement} part
 */
export function patch(part) {
  const loaded = new Map(allRows().map((row) => [row.dataset.char, row]));
  for (const row of [...part.children].filter((child) => child instanceof HTMLElement)) {
    const old = loaded.get(row.dataset.char);
    if (old && old.textContent === row.textContent && !old.isEqualNode(row)) old.replaceWith(row);
  }
}

/**
 * Adds a window beside those that are loaded, and drops any that are now far away.
 * @param {HTMLElement} part
 */
export function attach(part) {
  const { first, last } = ends();
  const follows = numberIn(part, "start") === numberIn(last, "end");
  const precedes = numberIn(part, "end") === numberIn(first, "start");
  if (follows === precedes) throw new Error("The text could not be continued here. Reload the page.");
  const edgeRow = follows ? last.lastElementChild : first.firstElementChild;
  const anchor = topRow() ?? /** @type {HTMLElement} */ (edgeRow);
  const far = 2 * margin();
  const isFar = (/** @type {Element} */ old) => box(old).bottom < -far || box(old).top > innerHeight + far;
  const isKept = (/** @type {Element} */ old) =>
    !isFar(old) || old.contains(anchor) || (holdsSelection(old) && windows().length < MOST_SELECTED);
  const furthestFirst = follows ? windows() : windows().reverse();
  const unwanted = furthestFirst.slice(0, Math.max(0, furthestFirst.findIndex(isKept)));
  if (unwanted.some(holdsSelection)) dropSelection();
  keepInView(() => {
    unwanted.forEach((old) => old.remove());
    if (follows) rows.append(part);
    else rows.prepend(part);
  }, anchor);
}

/**
 * Lets the last window stand for what an empty one does too, which starts at its last line.
 * @param {HTMLElement} part
 * @returns {boolean} False if that is not all there is to do, since that line has a row.
 */
export function extendLast(part) {
  const { last } = ends();
  const start = numberIn(part, "start");
  const row = allRows().at(-1);
  if (start !== numberIn(last, "lastLine") || (row && numberIn(row, "char") >= start)) return false;
  for (const name of ["end", "endByte", "lastLine", "size", "version"]) last.dataset[name] = part.dataset[name];
  return true;
}

/** While the thumb is held the box keeps its height, so the text's ends are kept in line with it. */
export function alignEnds() {
  if (!isThumbHeld) return;
  const { first, last } = ends();
  if ("last" in last.dataset && (isAtEnd() || box(last).bottom < innerHeight)) {
    shift(box(last).bottom - Math.min(box(rows).bottom, innerHeight));
  }
  if (first.dataset.start === "0" && (scrollY === 0 || box(first).top > top())) {
    shift(box(first).top - Math.max(box(rows).top, top()));
  }
}

/**
 * The window that the scroll position calls for, as the server's `window` parameter, and whether
 * it is apart from those that are loaded.
 * @returns {{aim: string, isJump: boolean} | undefined}
 */
export function wanted() {
  const { first, last } = ends();
  const above = box(first).top - top();
  const below = innerHeight - box(last).bottom;
  const hasEarlier = numberIn(first, "start") > 0;
  const hasLater = !("last" in last.dataset);
  const start = numberIn(first, "startByte");
  const end = numberIn(last, "endByte");
  if (isThumbHeld && scrollY === 0 && hasEarlier) return { aim: "byte:0", isJump: true };
  if (isThumbHeld && isAtEnd() && hasLater) return { aim: "end", isJump: true };
  if (hasEarlier && above > 2 * innerHeight) {
    return { aim: `byte:${Math.floor((start * scrollY) / (scrollY + above))}`, isJump: true };
  }
  if (hasLater && below > 2 * innerHeight) {
    const byte = end + ((textSize() - end) * below) / (below + distanceToEnd());
    return { aim: isAtEnd() ? "end" : `byte:${Math.floor(byte)}`, isJump: true };
  }
  if (hasLater && below > -margin()) return { aim: `from:${last.dataset.end}`, isJump: false };
  if (hasEarlier && above > -margin()) return { aim: `to:${first.dataset.start}`, isJump: false };
  return undefined;
}

const distanceToEnd = () => document.documentElement.scrollHeight - innerHeight - scrollY;
export const isAtEnd = () => distanceToEnd() < 4;
export const endPosition = () => numberIn(ends().last, "end");

/**
 * Scrolls by as much as can be read at once. The browser's own step does not allow for the bar.
 * @param {1 | -1} direction
 */
export function scrollByPage(direction) {
  scrollBy(0, direction * Math.max(document.documentElement.clientHeight - top() - 40, 20));
}

/** If no match can be seen, scrolls to the next. It may be far along a long line. */
export function revealMatch() {
  const matches = [...rows.querySelectorAll(".match")].filter((match) => box(match).bottom > top());
  if (matches.some((match) => isOnScreen(match) && box(match).left >= 0 && box(match).left < innerWidth - 60)) return;
  const row = matches[0]?.closest(".row");
  if (row instanceof HTMLElement) reveal(numberIn(row, "char"), "nearest");
}

export function scrollToStart() {
  if (isThumbHeld) setOffset(0);
  else scrollTo(0, 0);
}

export function scrollToEnd() {
  if (isThumbHeld) setOffset(rows.offsetHeight - ends().last.offsetHeight);
  else scrollTo(scrollX, document.documentElement.scrollHeight);
}

/**
 * Scrolls to a character position.
 * @param {number} position
 * @param {"top" | "context" | "nearest"} how At the very top, below some context, or only as far as needed.
 */
export function reveal(position, how) {
  const row = rowAt(position);
  if (!row) return;
  const target = (how !== "top" && (row.querySelector(".match") ?? row.querySelector("mark, .caret"))) || row;
  const place = target.getClientRects()[0] ?? box(row);
  const isInView = place.top >= top() + 20 && place.top < innerHeight - 60;
  const context = how === "top" ? 0 : Math.min(120, (innerHeight - top()) / 4);
  const down = how === "nearest" && place.top > top() + 20 ? place.top - innerHeight + 80 : place.top - top() - context;
  const isInColumn = target === row || (place.left >= 0 && place.left < innerWidth - 60);
  if (!isInColumn) scrollBy(place.left - innerWidth / 3, 0);
  if (how !== "nearest" || !isInView) shift(down);
}
