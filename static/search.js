// The search box. Only windows of the text are loaded, so the server does the searching.

import { lineOf, numberIn, one, say } from "./dom.js";
import * as pane from "./pane.js";
import * as view from "./view.js";

const needle = one("#needle", HTMLInputElement);
const [matchCase, isRegex] = ["#case", "#regex"].map((selector) => one(selector, HTMLButtonElement));
const isOn = (/** @type {HTMLElement} */ button) => button.ariaPressed === "true";

/** The hit that is highlighted, with its one-based line. */
let hit = { fragment: "", line: 0 };

/**
 * Goes to the next or the previous matching line, round the ends of the text if need be.
 * @param {boolean} isBackward
 */
export async function find(isBackward) {
  if (!needle.value) return needle.focus({ preventScroll: true });
  await view.settled();
  const row = pane.topRow();
  const isOnHit = hit.fragment !== "" && hit.fragment === view.fragment();
  const line = isOnHit ? hit.line : row ? lineOf(row) : 1;
  // The line position to search away from. A backward search takes the ranges in reverse.
  const from = isOnHit && !isBackward ? line : line - 1;
  const ranges = [`line=${from},`, `line=0,${from}`];
  const search = { [isOn(isRegex) ? "regex" : "find"]: needle.value, icase: isOn(matchCase) ? 0 : 1 };

  await view.exclusively(async (signal) => {
    const page = await view.request({ ...search, fragment: ranges.join("&"), reverse: Number(isBackward), limit: 1 }, signal);
    if (!page.facts.fragment) return say("No line matches");
    view.take(page);
    const focus = numberIn(page.part, "focus");
    pane.reveal(focus, "context");
    const found = pane.rowAt(focus);
    hit = { fragment: view.fragment(), line: found ? lineOf(found) : line };
    // In a very long line, a link to the line would not lead to the match.
    const length = [...page.part.querySelectorAll(".match")].reduce((sum, part) => sum + [...(part.textContent ?? "")].length, 0);
    view.remember(found?.classList.contains("continued") ? `char=${focus},${focus + length}` : hit.fragment);
    const hasWrapped = isBackward ? hit.line > from : hit.line <= from;
    if (hasWrapped) say(isBackward ? "Continued from the end" : "Continued from the top");
  });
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
