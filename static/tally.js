// Says how many lines match, and which of them is highlighted: "3 of 543".

import { urlOf } from "./api.js";
import { one } from "./dom.js";
import * as pane from "./pane.js";
import * as query from "./query.js";

const tally = one("#tally", HTMLElement);
/** Aborts the counting that is under way. */
let counting = new AbortController();
/** The search whose total that is for, if it is for nothing more. */
let beingCounted = "";
/**
 * What is shown: for which search and size of the text, and how many lines match in all and up to the highlighted one.
 * @type {{search: string, size?: string, total: number, rank?: number} | undefined}
 */
let known;

/**
 * @param {string} fragment
 * @param {AbortSignal} signal
 */
async function count(fragment, signal) {
  const response = await fetch(urlOf({ ...query.search(), fragment, count: 1, format: "text" }), { signal });
  if (!response.ok) throw new Error("the lines could not be counted");
  return Number(await response.text());
}

/**
 * Counts, without keeping anything else waiting. A count that fails leaves no number.
 * @param {number} [line] The one-based number of the highlighted line.
 * @param {number} [step] How many matching lines on from the last one that is, if that is known.
 */
export async function update(line, step) {
  const search = JSON.stringify(query.search());
  // In a log that keeps growing, each count would otherwise be aborted by the next.
  if (!line && search === beingCounted) return;
  counting.abort();
  counting = new AbortController();
  const { signal } = counting;
  beingCounted = line ? "" : search;
  const earlier = known?.search === search ? known : undefined;
  known = undefined;
  if (!earlier) tally.textContent = query.isSet() ? "Counting…" : "";
  try {
    if (!query.isSet()) return;
    // A count is a pass over the text, so a single step does without.
    const stepped = earlier?.rank && step !== undefined ? earlier.rank + step : 0;
    const { size } = pane.ends().last.dataset;
    const isStep = earlier && earlier.size === size && stepped > 0 && stepped <= earlier.total;
    const [total, rank] = isStep ? [earlier.total, stepped] : await Promise.all([count("", signal), line && count(`line=0,${line}`, signal)]);
    known = { search, size, total, rank };
    const [all, nth] = [total, rank ?? 0].map((number) => number.toLocaleString("en"));
    const nouns = query.search().entries ? ["entry", "entries"] : ["line", "lines"];
    tally.textContent = rank ? `${nth} of ${all}` : `${all} matching ${nouns[Number(total !== 1)]}`;
  } catch {
    if (!signal.aborted) tally.textContent = "";
  } finally {
    if (!signal.aborted) beingCounted = "";
  }
}
