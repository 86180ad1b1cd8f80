// What is shown: the fragment, the version of the text, and the loading that keeps them together.

import { fetchPage, hashFragment, urlOf } from "./api.js";
import { numberIn, one, report, warn } from "./dom.js";
import * as pane from "./pane.js";

/**
 * A viewer page from the server.
 * @typedef {object} Page
 * @property {Document} document
 * @property {HTMLElement} part Its window of rows.
 * @property {DOMStringMap} facts
 * @property {Headers} headers
 * @property {boolean} continues Whether its text is the one on the screen, or that with more appended.
 */

/** Of the page that the fragment on the screen came with. */
let facts = { ...one("#text", HTMLElement).dataset };
/** Calls off whatever is loading, when something else is wanted. */
let current = new AbortController();
let loading = 0;
/** Set once the text has changed under the screen. No window of the new text may join the old. */
let isOutdated = false;

/** The highlighted ranges, as the server resolved them. */
export const fragment = () => facts.fragment ?? "";
/** The same as it was asked for, with its checks. */
export const asked = () => facts.asked ?? "";
export const isLoading = () => loading > 0;

/** Waits until what was last asked for is shown. */
export async function settled() {
  while (isLoading()) await new Promise((resolve) => setTimeout(resolve, 20));
}

/**
 * @param {string} url
 * @param {AbortSignal} [signal]
 * @returns {Promise<Page>}
 */
async function get(url, signal) {
  const { page, headers } = await fetchPage(url, signal);
  const { dataset } = one("#text", HTMLElement, page);
  const continues = dataset.change === "same" || dataset.change === "grown";
  return { document: page, part: one(".window", HTMLElement, page), facts: dataset, headers, continues };
}

/**
 * Asks for a page with the present fragment, and for how the text has changed.
 * @param {import("./api.js").Parameters} parameters
 * @param {AbortSignal} [signal]
 */
export function request(parameters, signal) {
  return get(urlOf({ fragment: fragment(), since: facts.version ?? "", ...parameters }), signal);
}

/**
 * Runs one change of what is shown, in place of any that is under way.
 * @param {(signal: AbortSignal) => Promise<void>} change
 */
export async function exclusively(change) {
  current.abort();
  current = new AbortController();
  loading += 1;
  try {
    await change(current.signal);
    requestAnimationFrame(fill);
  } catch (error) {
    report(error);
  } finally {
    loading -= 1;
  }
}

/**
 * Says so if the page is of another text than the one on the screen.
 * @param {Page} page
 */
export function isSameText(page) {
  if (!page.continues) {
    isOutdated = true;
    const what = page.facts.change === "truncated" ? "been truncated" : "changed, or been rotated,";
    warn(`The file has ${what} since it was loaded. What you see is the earlier version.`, {
      label: "Load the new version",
      act: () => void showLocation(),
    });
  }
  return page.continues;
}

/**
 * Takes a page's window in place of all that are loaded.
 * @param {Page} page
 */
export function takeText(page) {
  facts.version = page.facts.version;
  isOutdated = false;
  pane.replace(page.part, Number(page.facts.size));
  takeParts(page, "#facts");
}

/**
 * Takes a page's window, its fragment, and all that it says of them.
 * @param {Page} page
 */
export function take(page) {
  facts = { ...page.facts };
  document.title = page.document.title;
  takeParts(page, "#summary", "#notices");
  takeText(page);
  linkUpdate();
}

/** Gives the link to a moved passage the `#…` form, which the server cannot count on. */
export function linkUpdate() {
  const updated = document.querySelector("#updated");
  if (updated instanceof HTMLAnchorElement) updated.href = addressOf(updated.dataset.fragment ?? "");
}

/**
 * @param {Page} page
 * @param {string[]} selectors
 */
function takeParts(page, ...selectors) {
  for (const selector of selectors) {
    one(selector, HTMLElement).replaceChildren(...one(selector, HTMLElement, page.document).childNodes);
  }
}

/** @param {string} wanted A fragment. */
export const addressOf = (wanted) => urlOf({}) + (wanted && `#${wanted}`);

/**
 * Puts a fragment in the address bar.
 * @param {string} wanted
 * @param {"pushState" | "replaceState"} [how]
 */
export function remember(wanted, how = "pushState") {
  if (addressOf(wanted) !== location.href) history[how](null, "", addressOf(wanted));
}

/** Shows what the address bar names. Its `#…` wins over its query. */
export function showLocation() {
  return exclusively(async (signal) => {
    const hash = hashFragment();
    const page = await get(hash ? urlOf({ fragment: hash }) : location.origin + location.pathname + location.search, signal);
    take(page);
    pane.reveal(numberIn(page.part, "focus"), "context");
  });
}

/**
 * Highlights a fragment that was made from the text on the screen, which stays where it is.
 * @param {string} wanted
 * @param {() => void} [then] Runs once it is shown.
 */
export function highlight(wanted, then) {
  return exclusively(async (signal) => {
    const aim = `char:${pane.topRow()?.dataset.char ?? 0}`;
    const page = await request({ fragment: wanted, window: aim }, signal);
    if (!isSameText(page)) return;
    pane.steadily(() => take(page));
    then?.();
  });
}

/**
 * Goes to another part of the text, and leaves the highlights as they are.
 * @param {string} aim The server's `window` parameter.
 */
export function goTo(aim) {
  return exclusively(async (signal) => jump(await request({ window: aim }, signal), aim));
}

/**
 * @param {Page} page
 * @param {string} aim
 */
function jump(page, aim) {
  if (!isSameText(page)) return;
  takeText(page);
  if (aim === "end") pane.scrollToEnd();
  else if (aim === "byte:0") scrollTo(0, 0);
  else pane.reveal(numberIn(page.part, "focus"), aim.startsWith("byte") ? "top" : "context");
}

/** Loads whatever the scroll position calls for. */
export function fill() {
  const wanted = isLoading() || isOutdated ? undefined : pane.wanted();
  if (!wanted) return;
  void exclusively(async (signal) => {
    const page = await request({ window: wanted.aim }, signal);
    // The scrollbar may have been dragged on meanwhile.
    if (pane.wanted()?.aim !== wanted.aim) return;
    if (wanted.isJump) jump(page, wanted.aim);
    else if (isSameText(page)) pane.attach(page.part);
  });
}
