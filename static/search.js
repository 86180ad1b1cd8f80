// The search box. Only windows of the text are loaded, so the server does the searching.

import { lineOf, numberIn, one, say } from "./dom.js";
import * as pane from "./pane.js";
import * as view from "./view.js";

const needle = one("#needle", HTMLInputElement);
const [matchCase, isRegex] = ["#case", "#regex"].map((selector) => one(selector, HTMLButtonElement));
const isOn = (/** @type {HTMLElement} */ button) => button.ariaPressed === "true";

/**
 * The hit that is highlighted: its fragment, what it was a hit for, and the positions around it.
 * @type {{fragment: string, query: string, unit: string, start: number, end: number} | undefined}
 */
let hit;

/**
 * Goes to the next or the previous matching line, round the ends of the text if need be.
 * @param {boolean} isBackward
 */
export async function find(isBackward) {
  if (!needle.value) return needle.focus({ preventScroll: true });
  await view.settled();
  const search = { [isOn(isRegex) ? "regex" : "find"]: needle.value, icase: isOn(matchCase) ? 0 : 1 };
  const [query, row] = [JSON.stringify(search), pane.topRow()];
  const onScreen = { unit: "line", start: row ? lineOf(row) - 1 : 0, end: 0, query: "" };
  const last = hit?.fragment === view.fragment() ? hit : onScreen;
  // A changed query may still match the present hit. A backward search takes the ranges in reverse.
  const from = last.query === query && !isBackward ? last.end : last.start;
  const fragment = `${last.unit}=${from},&${last.unit}=0,${from}`;

  let inLongLine = "";
  await view.exclusively(async (signal) => {
    const page = await view.request({ ...search, fragment, reverse: Number(isBackward), limit: 1 }, signal);
    if (!page.facts.fragment) return say("No line matches");
    view.take(page);
    const focus = numberIn(page.part, "focus");
    pane.reveal(focus, "context");
    const found = pane.rowAt(focus);
    const line = found ? lineOf(found) : 1;
    hit = { fragment: view.fragment(), query, unit: "line", start: line - 1, end: line };
    const isAhead = (last.unit === "line" ? line - 1 : focus) >= from;
    if (isAhead === isBackward) say(isBackward ? "Continued from the end" : "Continued from the top");
    // In a line of many rows, the match itself is the hit.
    if (found?.matches(".continued, :has(+ .continued)")) {
      const matched = [...page.part.querySelectorAll(".match")].map((part) => part.textContent).join("");
      const end = focus + Math.max([...matched].length, 1);
      hit = { fragment: (inLongLine = `char=${focus},${end}`), query, unit: "char", start: focus, end };
    } else {
      view.remember(hit.fragment);
    }
  });
  if (inLongLine) await view.highlight(inLongLine, "pushState");
}

export function focus() {
  needle.focus({ preventScroll: true });
  needle.select();
}

export function start() {
  isRegex.ariaPressed = String(needle.name === "regex");
  for (const button of [matchCase, isRegex]) {
    button.addEventListener("click", () => (button.ariaPressed = String(!isOn(button))));
  }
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
