// The scrolling text: a few windows of rows, between two paddings that stand for all the rest.
//
// The paddings are in proportion to bytes, which are known without an index. Scrolling only ever
// goes through `scrollBy` and `scrollTo`: `scrollIntoView` would scroll a framing page too.

import { numberIn, one } from "./dom.js";

/** Browsers cap an element's height at about twice this. */
const TALLEST_PX = 8_000_000;

const rows = one("#rows", HTMLElement);
const bar = one("#bar", HTMLElement);
let size = numberIn(one("#text", HTMLElement), "size");

const windows = () => [...rows.children].filter((child) => child instanceof HTMLElement);
const box = (/** @type {Element} */ element) => element.getBoundingClientRect();
const top = () => box(bar).bottom;
const allRows = () => [...rows.querySelectorAll(".row")].filter((row) => row instanceof HTMLElement);

function ends() {
  const all = windows();
  return { first: all[0], last: all[all.length - 1] };
}

/** How far beyond the screen text is kept loaded. It is less where rows have many elements. */
function margin() {
  const full = windows().filter((part) => numberIn(part, "start") > 0 && !("last" in part.dataset));
  return Math.min(3 * innerHeight, ...full.map((part) => part.offsetHeight / 3));
}

/** Sizes the paddings and the gutter to the windows that are loaded. */
export function lay() {
  const { first, last } = ends();
  const digits = last.lastElementChild?.firstElementChild?.textContent?.length;
  rows.className = `rows digits-${digits}`;
  const [start, end] = [numberIn(first, "startByte"), numberIn(last, "endByte")];
  const scale = Math.min((box(last).bottom - box(first).top) / (end - start || 1), TALLEST_PX / (size || 1));
  const padding = (/** @type {number} */ bytes) => `${Math.round(Math.max(bytes * scale, 3 * innerHeight))}px`;
  rows.style.paddingTop = numberIn(first, "start") > 0 ? padding(start) : "0";
  rows.style.paddingBottom = "last" in last.dataset ? "0" : padding(size - end);
}

/** The first row that is on the screen, if any is. */
export function topRow() {
  const edge = top();
  return allRows().find((row) => box(row).bottom > edge && box(row).top < innerHeight);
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
export function steadily(change, anchor = topRow()) {
  const before = anchor && { position: numberIn(anchor, "char"), offset: box(anchor).top - top() };
  change();
  lay();
  const row = before && rowAt(before.position);
  if (row) scrollBy(0, box(row).top - top() - before.offset);
}

/**
 * Puts one window in the place of all that are loaded.
 * @param {HTMLElement} part
 * @param {number} textSize in bytes
 */
export function replace(part, textSize) {
  size = textSize;
  rows.replaceChildren(part);
  lay();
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
  const far = margin() + innerHeight;
  const isFar = (/** @type {Element} */ old) => box(old).bottom < -far || box(old).top > innerHeight + far;
  const unwanted = windows().filter((old) => isFar(old) && !old.contains(anchor));
  steadily(() => {
    unwanted.forEach((old) => old.remove());
    if (follows) rows.append(part);
    else rows.prepend(part);
  }, anchor);
}

/**
 * The window that the scroll position calls for, as the server's `window` parameter, and whether
 * it is apart from those that are loaded.
 * @returns {{aim: string, isJump: boolean} | undefined}
 */
export function wanted() {
  const { first, last } = ends();
  const [above, below] = [box(first).top - top(), innerHeight - box(last).bottom];
  const [hasEarlier, hasLater] = [numberIn(first, "start") > 0, !("last" in last.dataset)];
  const [start, end] = [numberIn(first, "startByte"), numberIn(last, "endByte")];
  if (hasEarlier && above > 2 * innerHeight) {
    return { aim: `byte:${Math.floor((start * scrollY) / (scrollY + above))}`, isJump: true };
  }
  if (hasLater && below > 2 * innerHeight) {
    const byte = end + ((size - end) * below) / (below + distanceToEnd());
    return { aim: isAtEnd() ? "end" : `byte:${Math.floor(byte)}`, isJump: true };
  }
  if (hasLater && below > -margin()) return { aim: `from:${last.dataset.end}`, isJump: false };
  if (hasEarlier && above > -margin()) return { aim: `to:${first.dataset.start}`, isJump: false };
  return undefined;
}

const distanceToEnd = () => document.documentElement.scrollHeight - innerHeight - scrollY;
export const isAtEnd = () => distanceToEnd() < 4;
export const endPosition = () => numberIn(ends().last, "end");

export function scrollToEnd() {
  scrollTo(scrollX, document.documentElement.scrollHeight);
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
  scrollBy(isInColumn ? 0 : place.left - innerWidth / 3, how === "nearest" && isInView ? 0 : down);
}
