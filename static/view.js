// What is shown: the fragment, the version of the text, and the loading that keeps them together.

import { fetchPage, hashFragment, urlOf } from "./api.js";
import { clearError, lineOf, numberIn, one, showError, showNotice, showStatus } from "./dom.js";
import * as pane from "./pane.js";
import { isPrinting } from "./print.js";
import * as query from "./query.js";
import * as selection from "./selection.js";

/**
 * A viewer page from the server.
 * @typedef {object} Page
 * @property {Document} document
 * @property {HTMLElement} part Its window of rows.
 * @property {DOMStringMap} facts The data attributes of its `#text`.
 * @property {Headers} headers
 * @property {boolean} continues Whether its text is the one on the screen, or that with more appended.
 */

/** Of the page that the fragment on the screen came with. */
let facts = { ...one("#text", HTMLElement).dataset };
/** Aborts whatever is loading, when something else is wanted. */
let current = new AbortController();
let loading = 0;
/** Set once the text has changed under the screen. No window of the new text may join the old. */
let isOutdated = false;
/** The fragment that is in the address bar and has yet to be drawn. */
let pending = /** @type {string | undefined} */ (undefined);

/** The highlighted ranges, as the server resolved them. */
export const fragment = () => facts.fragment ?? "";
/** The same as it was asked for, with its checks. */
export const asked = () => facts.asked ?? "";
/** Whether nothing is highlighted since that fragment could not be used. */
export const hasFailed = () => "failed" in facts;
/** The one-based numbers of the first and the last line of the last range, or none. */
export const lastLines = () => facts.lines?.split(",").map(Number) ?? [];
export const showsEarlierVersion = () => isOutdated;
export const isLoading = () => loading > 0;

/** @param {() => boolean} isBusy */
async function waitWhile(isBusy) {
  while (isBusy()) await new Promise((resolve) => setTimeout(resolve, 20));
}

/** Waits until what was last asked for is shown. */
export const settled = () => waitWhile(() => isLoading() || pending !== undefined);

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
  // The server vouches for the window that the new one will stand beside, or that is on the screen.
  const { first, last } = pane.ends();
  const aim = String(parameters.window);
  let beside = last;
  if (aim.startsWith("to:")) beside = first;
  else if (!aim.startsWith("from:")) beside = pane.topRow()?.parentElement ?? last;
  // Only the checks can tell the server which of the ranges to mark as edited.
  const highlighted = ("edited" in facts && asked()) || fragment();
  return get(urlOf({ ...query.forWindows(), fragment: highlighted, since: beside.dataset.version ?? "", ...parameters }), signal);
}

/**
 * Runs one change of what is shown, in place of any that is under way.
 * @param {(signal: AbortSignal) => Promise<void>} change
 */
export async function exclusively(change) {
  current.abort();
  current = new AbortController();
  const { signal } = current;
  loading += 1;
  try {
    await change(signal);
    clearError();
    requestAnimationFrame(fill);
  } catch (error) {
    showError(error);
    if (!signal.aborted) revertAddress();
  } finally {
    loading -= 1;
  }
}

/** The state of a history entry whose ranges stand for the words that are marked now, and not for their positions. */
export const markedState = () => ({ marked: facts.marked });

/** Ties the ranges in the address bar to the words that are marked. A reload, or Back, then marks those or nothing. */
export function rememberMarked() {
  history.replaceState({ ...history.state, ...markedState() }, "");
}

/** Takes a fragment that could not be drawn out of the address bar again. */
function revertAddress() {
  if (pending !== undefined) history.replaceState(markedState(), "", addressOf(asked()));
  pending = undefined;
}

/**
 * Whether the page continues the text on the screen. If not, it shows a notice and stops loading.
 * @param {Page} page
 */
export function isSameText(page) {
  if (!page.continues) {
    isOutdated = true;
    revertAddress();
    rememberMarked();
    const row = pane.topRow() ?? pane.ends().first.firstElementChild;
    showNotice(`The file has ${inWords(page.facts.change)} since it was loaded. What you see is the earlier version.`, {
      label: "Load the new version",
      act: () => void showLocation(`line:${row ? lineOf(row) - 1 : 0}`),
    });
  }
  return page.continues;
}

/**
 * The highlighted ranges with checks, which the server makes from the text that is on the screen.
 * @param {"passage" | "version"} pin
 */
export async function pinned(pin) {
  // A whole text has no passage to follow.
  if (!fragment() && (pin === "passage" || query.isSet())) return "";
  const page = await request({ pin });
  if (!isSameText(page)) throw new DOMException("the text has changed", "AbortError");
  return page.headers.get("Text-Fragment") ?? "";
}

/**
 * Takes a page's window in place of all that are loaded.
 * @param {Page} page
 */
export function takeText(page) {
  isOutdated = false;
  pane.replace(page.part);
  takeParts(page, "#facts");
  // It says whether any line matches.
  if (query.filters() && !fragment() && page.document.querySelector("#summary > *")) takeParts(page, "#summary");
}

/**
 * Takes a page's window, its fragment, and all that it says of them.
 * @param {Page} page
 */
export function take(page) {
  takeFragment(page);
  takeText(page);
  selection.forget();
}

/**
 * Says how the text of a page that has been taken differs from the one that was on the screen.
 * @param {Page} page
 */
export function tellOfChange({ facts, continues }) {
  if (facts.change === "grown") showStatus("The file has grown");
  else if (!continues) showNotice(`The file has ${inWords(facts.change)} since it was loaded. What you see is the new version.`);
}

const inWords = (/** @type {string | undefined} */ change) => (change === "truncated" ? "been truncated" : "changed, or been rotated,");

/** @param {Page} page */
function takeFragment(page) {
  facts = { ...page.facts };
  pending = undefined;
  document.title = page.document.title;
  takeParts(page, "#summary", "#notices", ".crumbs", "h1");
  followMove();
}

/**
 * Goes where the page says that its passage has moved. The link to that gets the `#…` form, which the server cannot count on.
 * A rotated file's name goes in the address bar, since every later request is made from that.
 */
export function followMove() {
  if (facts.rotated) history.replaceState(history.state, "", facts.rotated + location.search + location.hash);
  for (const form of document.forms) if (form.matches("#search, #reread")) form.removeAttribute("action");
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

/**
 * The link to a fragment, or with none, to the search.
 * @param {string} wanted
 */
export const addressOf = (wanted) => (wanted ? `${urlOf({})}#${wanted}` : urlOf(query.forLinks()));

/**
 * Puts a fragment in the address bar.
 * @param {string} wanted
 * @param {"pushState" | "replaceState"} [how]
 */
export function setAddress(wanted, how = "pushState") {
  if (addressOf(wanted) === location.href) return history.replaceState(null, "");
  saveScroll();
  history[how](null, "", addressOf(wanted));
}

/** Notes what is at the top of the screen, for Back and for a reload. */
export function saveScroll() {
  const row = pane.topRow();
  if (!row || isLoading()) return;
  const place = { window: `char:${row.dataset.char}`, since: row.parentElement?.dataset.version };
  history.replaceState({ marked: history.state?.marked, place, fragment: fragment(), scrollX }, "");
}

/**
 * Shows what the address bar names. Its `#…` wins over its query.
 * @param {string} [otherwise] The window to show if it names no range.
 */
export function showLocation(otherwise) {
  pending = undefined;
  return exclusively(async (signal) => {
    const hash = hashFragment();
    const left = history.state;
    // With nothing highlighted, the address bar says whether there is a search.
    if (!query.readLocation() && !hash) query.set({});
    dispatchEvent(new Event("searchchange"));
    const url = new URL(hash ? urlOf({ ...query.forWindows(), fragment: hash }) : location.origin + location.pathname + location.search);
    const at = (/** @type {Record<string, string>} */ place) =>
      url.searchParams.has("window") ? undefined : get(`${url}${url.search ? "&" : "?"}${new URLSearchParams(place)}`, signal);

    // The place where the reader left off counts only while the text and the range are the same.
    const earlier = left?.place && (await at(left.place));
    if (earlier?.continues && earlier.facts.fragment === left.fragment && !marksOtherWords(earlier, left)) {
      take(earlier);
      if (earlier.part.dataset.focus === "0") pane.scrollToStart();
      else pane.reveal(numberIn(earlier.part, "focus"), "top");
      return scrollTo(left.scrollX, scrollY);
    }
    let page = (left?.since && (await at({ since: left.since }))) || (await get(url.href, signal));
    const isCleared = marksOtherWords(page, left);
    if (isCleared) {
      page = await get(urlOf({ ...query.forWindows(), window: otherwise ?? `char:${page.part.dataset.focus}` }), signal);
      history.replaceState(null, "", addressOf(""));
    } else if (otherwise && !page.facts.fragment) {
      page = (await at({ window: otherwise })) ?? page;
    }
    take(page);
    if (isCleared) showNotice("The words that were highlighted are no longer at that place, so nothing is highlighted. Select them again.");
    else if (left?.since) history.replaceState(markedState(), "");
    pane.reveal(numberIn(page.part, "focus"), "context");
  });
}

/**
 * Whether a page has other words in ranges that were made from the screen. A link's own checks do better than this.
 * @param {Page} page
 * @param {{marked?: string, since?: string} | null} state Of the history entry that has those ranges.
 */
function marksOtherWords({ facts, continues }, state) {
  if (!facts.asked || facts.asked.includes(";")) return false;
  return state?.since ? !continues : state?.marked !== undefined && state.marked !== facts.marked;
}

/**
 * Links to some lines, and shows them among all the others.
 * @param {string} wanted
 * @param {string} [since] The version of the text in which they were seen.
 */
export function openLines(wanted, since) {
  setAddress(wanted);
  history.replaceState({ since }, "");
  return showLocation();
}

/**
 * Links to a row that is on the screen, and shows it among all the lines of the text.
 * @param {HTMLElement} row
 */
export async function openRow(row) {
  await openLines(`line=${lineOf(row) - 1},${lineOf(row)}`, row.parentElement?.dataset.version);
  // Of a long line, the filter had the part with the match.
  if (row.matches(".continued") && fragment() && !isLoading()) await goTo(`char:${row.dataset.char}`);
}

/**
 * Links to a fragment that was made from the text on the screen, and highlights it there.
 * @param {string} wanted
 * @param {"pushState" | "replaceState"} how
 * @param {() => void} [then] Runs once it is shown.
 */
export function highlight(wanted, how, then) {
  setAddress(wanted, how);
  pending = wanted;
  return draw(wanted, then);
}

/**
 * Fetches the loaded windows again, with the fragment marked in them.
 * @param {string} wanted
 * @param {() => void} [then]
 */
function draw(wanted, then) {
  return exclusively(async (signal) => {
    const { first, last } = pane.ends();
    const pages = /** @type {Page[]} */ ([]);
    let start = numberIn(first, "start");
    while (pages.length === 0 || start < numberIn(last, "end")) {
      const since = pane.rowAt(start)?.parentElement?.dataset.version ?? "";
      const page = await request({ fragment: wanted, window: `from:${start}`, since }, signal);
      if (!isSameText(page)) return;
      pages.push(page);
      start = "last" in page.part.dataset ? Infinity : numberIn(page.part, "end");
    }
    // The last line may have grown, and then no row of the new text stands for the old one.
    const hasGrown = "last" in last.dataset && pages.some((page) => page.facts.change === "grown");
    const newLast = hasGrown && (await request({ fragment: wanted, window: `from:${last.dataset.start}`, since: last.dataset.version ?? "" }, signal));
    if (newLast && !isSameText(newLast)) return;
    await waitWhile(selection.isPressed);
    signal.throwIfAborted();
    const redraw = () => {
      if (newLast) last.replaceWith(newLast.part);
      pages.forEach((page) => pane.patch(page.part));
    };
    pane.keepInView(() => {
      takeFragment(pages[0]);
      rememberMarked();
      // Such a row is there only to hold a caret after the last line.
      last.querySelector(".after-end:last-child:not(:first-child)")?.remove();
      selection.preserving(redraw);
    });
    then?.();
  });
}

/**
 * Goes to another part of the text, and leaves the highlights as they are.
 * @param {string} aim The server's `window` parameter.
 * @param {{onlyIfSameText?: boolean}} [options] With that, a change of the text is left for the caller to find.
 */
export function goTo(aim, { onlyIfSameText } = {}) {
  return exclusively(async (signal) => {
    const page = await request({ window: aim }, signal);
    if (page.continues || !onlyIfSameText) jump(page, aim);
  });
}

/**
 * @param {Page} page
 * @param {string} aim
 */
function jump(page, aim) {
  if (!isSameText(page)) return;
  takeText(page);
  if (aim === "end") pane.scrollToEnd();
  else if (aim === "byte:0") pane.scrollToStart();
  else pane.reveal(numberIn(page.part, "focus"), aim.startsWith("byte") ? "top" : "context");
}

/** Loads whatever the scroll position calls for. */
export function fill() {
  pane.alignEnds();
  if (pending !== undefined && !isLoading()) return void draw(pending);
  const wanted = isLoading() || isOutdated || isPrinting() ? undefined : pane.wanted();
  if (!wanted) return;
  void exclusively(async (signal) => {
    const page = await request({ window: wanted.aim }, signal);
    // The scrollbar may have been dragged on meanwhile, or a print may have named its lines.
    if (isPrinting() || pane.wanted()?.aim !== wanted.aim) return;
    if (wanted.isJump) return jump(page, wanted.aim);
    if (!isSameText(page)) return;
    pane.attach(page.part);
    takeParts(page, "#facts");
  });
}
