// The search box. Only windows of the text are loaded, so the server does the searching.

import { lineOf, numberIn, one, showStatus } from "./dom.js";
import * as filter from "./filter.js";
import * as pane from "./pane.js";
import * as query from "./query.js";
import { showsCodes } from "./rows.js";
import * as tally from "./tally.js";
import * as view from "./view.js";

/** In bytes. A quote may be twice as long. */
const LONGEST_SEARCH = 4096;

const needle = one("#needle", HTMLInputElement);
const [matchCase, isRegex] = ["#case", "#regex"].map((selector) => one(selector, HTMLButtonElement));
const isOn = (/** @type {HTMLElement} */ button) => button.ariaPressed === "true";

/**
 * The hit that is highlighted: its fragment, what it was a hit for, and the positions around it.
 * @type {{fragment: string, query: string, unit: string, start: number, end: number} | undefined}
 */
let hit;

/** The search that the controls describe. It is for the text as it is shown. */
function typed() {
  return { [isOn(isRegex) ? "regex" : "find"]: needle.value, icase: isOn(matchCase) ? 0 : 1, ansi: showsCodes() ? "keep" : "strip" };
}

/** Shows only the matching lines, or all lines again. */
export function toggleFilter() {
  if (!needle.value && !query.isSet() && filter.offerSpan()) return;
  if (!needle.value && !query.search().during && !query.filters()) {
    showStatus("Type what the lines should hold");
    return focus();
  }
  void filter.show(typed(), !query.filters());
}

/** Ends the search, and with it the filter and the marks. */
export async function clear() {
  if (query.filters()) return filter.show({}, false);
  if (!query.isSet()) return;
  query.set({});
  void tally.update();
  filter.showState();
  await view.highlight(view.fragment(), "replaceState");
}

/** Makes the controls say what is in force. */
function showState() {
  const search = query.search();
  if (search.during) needle.value = "";
  if (search.find || search.regex) {
    needle.value = String(search.find ?? search.regex);
    isRegex.ariaPressed = String("regex" in search);
    matchCase.ariaPressed = String(!search.icase);
  }
  filter.showState();
  void tally.update();
}

/**
 * A line that was highlighted in another way, such as from the filter, if it is on the screen.
 * @param {import("./api.js").Parameters} search
 */
function lineAsHit(search) {
  const [first, last] = view.lastLines();
  const row = pane.rowOfLine(first);
  if (first !== last || !row || !pane.isOnScreen(row)) return undefined;
  const { find, regex } = query.search();
  const isInForce = find === search.find && regex === search.regex;
  return { unit: "line", start: first - 1, end: first, query: isInForce ? JSON.stringify(search) : "" };
}

/**
 * Highlights the next place where the typed words stand, however they are wrapped. It gives whether there is one.
 * @param {string} fragment Where to look.
 * @param {string} asked The search that no line matches.
 * @param {AbortSignal} signal
 */
async function findAsQuote(fragment, asked, signal) {
  if (isOn(isRegex) || isOn(matchCase) || !needle.value.trim()) return false;
  const page = await view.request({ ...query.NO_SEARCH, quote: needle.value, fragment }, signal).catch((error) => {
    if (error.cause !== "quote-not-found") throw error;
  });
  if (!page?.facts.fragment) return false;
  query.set({});
  void tally.update();
  page.facts.asked = page.facts.fragment;
  view.take(page);
  view.tellOfChange(page);
  pane.reveal(numberIn(page.part, "focus"), "context");
  const [start, end] = view.fragment().slice("char=".length).split(",").map(Number);
  hit = { fragment: view.fragment(), query: asked, unit: "char", start, end };
  view.setAddress(hit.fragment);
  view.rememberMarked();
  return true;
}

/**
 * Goes to the next or the previous matching line, round the ends of the text if need be.
 * @param {boolean} isBackward
 */
export async function find(isBackward) {
  if (!needle.value && query.filters()) return filter.show({}, true);
  if (!needle.value) return needle.focus({ preventScroll: true });
  await view.settled();
  const search = typed();
  if (query.filters()) return filter.show(search, true);
  const asked = JSON.stringify(search);
  const row = pane.topRow();
  const onScreen = { unit: "line", start: row ? lineOf(row) - 1 : 0, end: 0, query: "" };
  const last = (hit?.fragment === view.fragment() ? hit : lineAsHit(search)) ?? onScreen;
  // A changed query may still match the present hit. A backward search takes the ranges in reverse.
  const from = last.query === asked && !isBackward ? last.end : last.start;
  const fragment = `${last.unit}=${from},&${last.unit}=0,${from}`;

  let inLongLine = "";
  await view.exclusively(async (signal) => {
    const onward = `${last.unit}=${from},&line=0,`;
    if (new Blob([needle.value]).size > LONGEST_SEARCH && (await findAsQuote(onward, asked, signal))) return;
    const page = await view.request({ ...query.NO_SEARCH, ...search, fragment, reverse: Number(isBackward), limit: 1 }, signal);
    if (!page.facts.fragment) {
      if (await findAsQuote(onward, asked, signal)) return;
      query.set(search);
      void tally.update();
      view.isSameText(page);
      return showStatus("No line matches");
    }
    query.set(search);
    filter.showState();
    const wasHit = last === hit;
    // The link is the line that was found, and not the ranges that were searched.
    page.facts.asked = page.facts.fragment;
    view.take(page);
    view.tellOfChange(page);
    const focus = numberIn(page.part, "focus");
    pane.reveal(focus, "context");
    const found = pane.rowAt(focus);
    const line = found ? lineOf(found) : 1;
    hit = { fragment: view.fragment(), query: asked, unit: "line", start: line - 1, end: line };
    const isAhead = (last.unit === "line" ? line - 1 : focus) >= from;
    if (isAhead === isBackward) showStatus(isBackward ? "Continued from the end" : "Continued from the top");
    const isOneStep = wasHit && last.query === asked && last.unit === "line" && isAhead !== isBackward && page.facts.change === "same";
    void tally.update(line, isOneStep ? (isBackward ? -1 : 1) : undefined);
    // In a line of many rows, the match itself is the hit.
    if (found?.matches(".continued, :has(+ .continued)")) {
      const end = Math.max(Number(page.facts.matchEnd) || 0, focus + 1);
      inLongLine = `char=${focus},${end}`;
      hit = { fragment: inLongLine, query: asked, unit: "char", start: focus, end };
    } else {
      view.setAddress(hit.fragment);
      view.rememberMarked();
    }
  });
  if (inLongLine) await view.highlight(inLongLine, "pushState");
}

export function focus() {
  needle.focus({ preventScroll: true });
  needle.select();
}

export function start() {
  filter.start(toggleFilter, () => (needle.value ? typed() : filter.hasSpan() ? {} : query.search()));
  addEventListener("searchchange", showState);
  if (query.readLocation()) showState();
  // The cross in the box empties it.
  needle.addEventListener("search", () => needle.value || void (query.filters() && filter.hasSpan() ? filter.show({}, true) : clear()));
  for (const button of [matchCase, isRegex]) {
    button.addEventListener("click", () => {
      button.ariaPressed = String(!isOn(button));
      if (query.isSet() && needle.value) void find(false);
    });
  }
  one("#codes", HTMLElement).addEventListener("change", () => query.filters() && needle.value && void find(false));
  one("#search", HTMLFormElement).addEventListener("submit", (event) => {
    event.preventDefault();
    void find(false);
  });
  one("#previous", HTMLButtonElement).addEventListener("click", () => void find(true));
  needle.addEventListener("keydown", (event) => {
    if (event.key !== "Enter" || !event.shiftKey) return;
    event.preventDefault();
    void find(true);
  });
}
