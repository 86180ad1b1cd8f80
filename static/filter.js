// The filter view: only the lines that the search selects. The server leaves the others out.

import { urlOf } from "./api.js";
import { lineOf, numberIn, one, showStatus } from "./dom.js";
import * as earlier from "./earlier.js";
import * as pane from "./pane.js";
import * as query from "./query.js";
import * as selection from "./selection.js";
import * as tally from "./tally.js";
import * as view from "./view.js";

const button = one("#filter", HTMLButtonElement);
const around = one("#around", HTMLInputElement);
const invert = one("#invert", HTMLInputElement);
/** Only a text with times has these two. */
const [during, entries] = ["#during", "#entries"].map((selector) => /** @type {HTMLInputElement | null} */ (document.querySelector(selector)));
/** A log has this link to the same search of all its files. */
const series = document.querySelector("#series");

/** Whether a span of time has been typed. */
export const hasSpan = () => Boolean(during?.value.trim());

/** Shows the box for a span of time, and says whether the text has one. */
export function offerSpan() {
  if (!during) return false;
  one("#filter-options", HTMLElement).hidden = false;
  during.focus({ preventScroll: true });
  showStatus("Type a span of time, or what the lines should hold");
  return true;
}

/**
 * Shows only the entries of a span of time.
 * @param {string} span
 */
export function showSpan(span) {
  if (during) during.value = span;
  return show(query.search(), true);
}

/** Makes the controls say what is in force. */
export function showState() {
  const { around: lines = 0, invert: isInverted } = query.search();
  button.ariaPressed = String(query.filters());
  one("#filter-options", HTMLElement).hidden = !query.filters() && !query.search().during;
  one("#text", HTMLElement).classList.toggle("filtered", query.filters());
  around.value = String(lines);
  invert.checked = Boolean(isInverted);
  if (during) during.value = String(query.search().during ?? "");
  if (entries) entries.checked = Boolean(query.search().entries);
  if (series instanceof HTMLAnchorElement) {
    const glob = new URL(series.href).searchParams.get("glob") ?? "";
    series.href = `./${new URL(urlOf({ ...query.search(), glob })).search}`;
  }
}

/**
 * Shows the lines of a search, or all lines again, from about the present place.
 * @param {import("./api.js").Parameters} search
 * @param {boolean} isOn
 */
export async function show(search, isOn) {
  if (!around.validity.valid) {
    around.value = String(query.search().around ?? 0);
    return showStatus("Lines around takes a whole number from 0 to 1,000");
  }
  const lines = around.value;
  const row = pane.topRow();
  const wasAtEnd = pane.isAtEnd() && scrollY > 0;
  const before = { search: query.search(), isOn: query.filters() };
  const aim = wasAtEnd ? "end" : `char:${row && scrollY > 0 ? numberIn(row, "char") : 0}`;
  const chosen = { around: lines, invert: Number(invert.checked), during: during?.value.trim() ?? "", entries: Number(entries?.checked ?? 0) };
  query.set({ ...search, ...(isOn ? chosen : query.NOT_FILTERING) }, isOn);
  let isShown = false;
  await view.exclusively(async (signal) => {
    const page = await view.request({ fragment: "", window: aim }, signal);
    view.setAddress("");
    earlier.forget();
    view.take(page);
    view.tellOfChange(page);
    isShown = true;
    showState();
    if (wasAtEnd) pane.scrollToEnd();
    else if (page.part.dataset.start === "0" && aim === "char:0") pane.scrollToStart();
    else pane.reveal(numberIn(page.part, "focus"), "top");
    if (isOn) pane.revealMatch();
    void tally.update();
  });
  // A pattern that was refused must not be sent with the next window.
  if (!isShown && !view.isLoading()) {
    query.set(before.search, before.isOn);
    showState();
    // A span that was refused stays in its box, to be corrected.
    if (during && isOn && chosen.during !== during.value) {
      during.value = chosen.during;
      one("#filter-options", HTMLElement).hidden = false;
    }
  }
}

/**
 * Moves the keyboard's focus to the next or the previous row.
 * @param {1 | -1} direction
 */
export function stepRow(direction) {
  const focused = document.activeElement?.closest("#rows .row");
  const all = [...document.querySelectorAll("#rows .row")];
  const row = focused && pane.isOnScreen(focused) ? all[all.indexOf(focused) + direction] : pane.topRow();
  if (!(row instanceof HTMLElement)) return;
  row.tabIndex = -1;
  row.focus({ preventScroll: true });
  pane.reveal(numberIn(row, "char"), "nearest");
}

/** @param {Event} event */
function openInPlace(event) {
  const row = event.target instanceof Element && event.target.closest(".row");
  if (!query.filters() || !(row instanceof HTMLElement) || !selection.isEmpty()) return;
  event.preventDefault();
  event.stopImmediatePropagation();
  const line = lineOf(row);
  const isMatch = !row.matches(".context") && !invert.checked && !entries?.checked;
  void view.openRow(row).then(() => tally.update(isMatch && view.fragment() ? line : undefined));
}

/**
 * @param {() => void} toggle Turns the filter on or off, with what is in the search box.
 * @param {() => import("./api.js").Parameters} typed The search that the box and its buttons describe.
 */
export function start(toggle, typed) {
  button.addEventListener("click", toggle);
  for (const control of [around, invert, during, entries]) control?.addEventListener("change", () => void show(typed(), true));
  one("#rows", HTMLElement).addEventListener("keydown", (event) => event.key === "Enter" && openInPlace(event));
  one("#rows", HTMLElement).addEventListener("click", openInPlace, { capture: true });
}
