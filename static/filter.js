// The filter view: only the lines that the search selects. The server leaves the others out.

import { lineOf, numberIn, one } from "./dom.js";
import * as pane from "./pane.js";
import * as query from "./query.js";
import * as selection from "./selection.js";
import * as tally from "./tally.js";
import * as view from "./view.js";

const button = one("#filter", HTMLButtonElement);
const around = one("#around", HTMLInputElement);
const invert = one("#invert", HTMLInputElement);

/** Makes the controls say what is in force. */
export function showState() {
  const { around: lines = 0, invert: isInverted } = query.search();
  button.ariaPressed = String(query.filters());
  one("#filter-options", HTMLElement).hidden = !query.filters();
  one("#text", HTMLElement).classList.toggle("filtered", query.filters());
  around.value = String(lines);
  invert.checked = Boolean(isInverted);
}

/**
 * Shows the lines of a search, or all lines again, from about the present place.
 * @param {import("./api.js").Parameters} search
 * @param {boolean} isOn
 */
export async function show(search, isOn) {
  const lines = around.validity.valid ? around.value : 0;
  const row = pane.topRow();
  const wasAtEnd = pane.isAtEnd() && scrollY > 0;
  const before = { search: query.search(), isOn: query.filters() };
  const aim = wasAtEnd ? "end" : `char:${row && scrollY > 0 ? numberIn(row, "char") : 0}`;
  query.set(isOn ? { ...search, around: lines, invert: Number(invert.checked) } : { ...search, around: 0, invert: 0 }, isOn);
  let isShown = false;
  await view.exclusively(async (signal) => {
    const page = await view.request({ fragment: "", window: aim }, signal);
    view.setAddress("");
    view.take(page);
    isShown = true;
    showState();
    if (wasAtEnd) pane.scrollToEnd();
    else if (page.part.dataset.start === "0" && aim === "char:0") pane.scrollToStart();
    else pane.reveal(numberIn(page.part, "focus"), "top");
    void tally.update();
  });
  // A pattern that was refused must not be sent with the next window.
  if (!isShown && !view.isLoading()) query.set(before.search, before.isOn);
}

/** @param {MouseEvent} event */
function openInPlace(event) {
  const row = event.target instanceof Element && event.target.closest(".row");
  if (!query.filters() || !row || !selection.isEmpty()) return;
  event.preventDefault();
  event.stopImmediatePropagation();
  const line = lineOf(row);
  const isMatch = !row.matches(".context") && !invert.checked;
  void view.openRow(row).then(() => tally.update(isMatch && view.fragment() ? line : undefined));
}

/** @param {() => void} toggle Turns the filter on or off, with what is in the search box. */
export function start(toggle) {
  button.addEventListener("click", toggle);
  for (const control of [around, invert]) control.addEventListener("change", () => void show(query.search(), true));
  one("#rows", HTMLElement).addEventListener("click", openInPlace, { capture: true });
}
