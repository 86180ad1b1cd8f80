// The search that is in force. Every window of the text is asked for with it, so that all are marked alike.

/** @typedef {import("./api.js").Parameters} Parameters */

const NAMES = ["find", "regex", "icase", "invert", "around", "ansi"];

/** Those of the parameters above that it has. It is empty if there is no search. */
let parameters = /** @type {Parameters} */ ({});
let isFilter = false;

export const isSet = () => "find" in parameters || "regex" in parameters;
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
  const isDefault = (/** @type {string} */ name) => name !== "find" && name !== "regex" && String(wanted[name]) === "0";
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
  }
  const isGiven = Boolean(given.find || given.regex);
  if (isGiven) set({ ansi: "strip", ...given }, given.matches === "only");
  else set({ ...parameters, invert: 0, around: 0 });
  return isGiven;
}
