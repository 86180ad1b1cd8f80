// A page holds only some windows of a long text, so a printed one says which lines those are.

import { lineOf, numberIn, one } from "./dom.js";
import * as pane from "./pane.js";

/** Rows that are printed before the highlight or the top of the screen, if the text's start is not loaded. */
const LEAD = 8;

/**
 * The character position at the top of the screen, while a print is being made.
 * @type {number | undefined}
 */
let place;

/** Whether the page is laid out for paper. Nothing may be loaded or moved for that layout. */
export const isPrinting = () => place !== undefined;

function prepare() {
  const rows = [...document.querySelectorAll(".row:not(.after-end)")];
  const top = pane.topRow();
  if (isPrinting() || rows.length === 0) return;
  place = top ? numberIn(top, "char") : 0;
  const wanted = rows.findIndex((row) => row === top || row.querySelector("mark, .caret"));
  const skipped = lineOf(rows[0]) > 1 ? Math.max(wanted - LEAD, 0) : 0;
  rows.slice(0, skipped).forEach((row) => row.classList.add("unprinted"));
  const [first, last] = [rows[skipped], rows[rows.length - 1]].map((row) => lineOf(row).toLocaleString("en"));
  one("#printed span", HTMLElement).textContent = first === last ? `line ${first}` : `lines ${first}–${last}`;
}

function restore() {
  document.querySelectorAll(".unprinted").forEach((row) => row.classList.remove("unprinted"));
  if (place) pane.reveal(place, "top");
  place = undefined;
}

export function start() {
  addEventListener("beforeprint", prepare);
  // During this event, Firefox still has the page laid out for paper.
  addEventListener("afterprint", () => requestAnimationFrame(restore));
}
