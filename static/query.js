// The search that is in force. Every window of the text is asked for with it, so that all are marked alike.

/** @typedef {import("./api.js").Parameters} Parameters */

const NAMES = ["find", "regex", "icase", "invert", "around", "ansi", "during", "entries"];
const OFFSET_SIGN = /(?<=(?::|%3A)\d\d(?:[.,]\d+)?\+?)\+(?=0\d|1[0-4])/gi;

/** Takes out of a search what only the filter offers. */
export const NOT_FILTERING = { invert: "", around: "", during: "", entries: "" };
/** Keeps the search that is in force out of a request. */
export const NO_SEARCH = { ...NOT_FILTERING, find: "", regex: "", matches: "" };

/** Those of the parameters above that it has. It is empty if there is no search. */
let parameters = /** @type {Parameters} */ ({});
let isFilter = false;

export const isSet = () => "find" in parameters || "regex" in parameters || "during" in parameters;
/** Whether only its lines are shown. */
export const filters = () => isFilter;
/** What selects its lines. */
export const search = () => ({ ...parameters });
/** What to ask a window with. */
export const forWindows = () => (isSet() ? { ...parameters, matches: isFilter ? "only" : "mark" } : {});

/** What a link to it needs: nothing that a page assumes anyway. */
export function forLinks() {
  const own = Object.entries(parameters).filter(([name, value]) => name !== "ansi" || value !== "strip");
  return { ...Object.fromEntries(own), matches: isFilter ? "only" : "" };
}

/**
 * @param {Parameters} wanted
 * @param {boolean} [showsOnlyItsLines]
 */
export function set(wanted, showsOnlyItsLines = false) {
  const isDefault = (/** @type {string} */ name) => !["find", "regex", "during"].includes(name) && String(wanted[name]) === "0";
  parameters = Object.fromEntries(NAMES.filter((name) => wanted[name] && !isDefault(name)).map((name) => [name, wanted[name]]));
  if (!isSet()) parameters = {};
  isFilter = showsOnlyItsLines && isSet();
}

/** Takes the search from the address bar. If that has none, any present one is only marked. */
export function readLocation() {
  const given = Object.fromEntries(new URLSearchParams(location.search));
  // The server takes a + for a space only where a form could have sent it.
  for (const pair of location.search.slice(1).split("&")) {
    const [, name, value] = /^(find|regex)=(.*[\\/[{^$|].*)$/.exec(pair) ?? [];
    if (name) given[name] = new URLSearchParams(`typed=${value.replaceAll("+", "%2B")}`).get("typed") ?? "";
    // It also keeps one that starts a zone's offset.
    if (pair.startsWith("during=")) given.during = new URLSearchParams(pair.replace(OFFSET_SIGN, "%2B")).get("during") ?? "";
  }
  const isGiven = Boolean(given.find || given.regex || given.during);
  if (isGiven) set({ ansi: "strip", ...given }, given.matches === "only");
  else set({ ...parameters, ...NOT_FILTERING });
  return isGiven;
}
