// While a log is followed, keeps its last lines above the file that has taken its name.
//
// Windows are asked for by name, so after a rotation they no longer reach the old file. `follow=1` holds
// on to that file, and reads it to its end.

import { urlOf } from "./api.js";
import { lineOf, one } from "./dom.js";
import * as pane from "./pane.js";
import * as query from "./query.js";
import { showsCodes } from "./rows.js";

const MOST_LINES = 2000;
const LONGEST_LINE = 4096;
/** The line that `restarts=1` puts where another text begins. All others start with a number, or are `--`. */
const RESTART = "==";

const block = one("#earlier", HTMLElement);
/** Lines as they were sent, and a `Date` wherever another text began. */
let kept = /** @type {(string | Date)[]} */ ([]);
/** What of them is drawn: how many, and the last. */
let drawn = "";
/** @type {AbortController | undefined} */
let stream;
/** The search that selected the lines. */
let search = "";
/** The page and the stream each notice a rotation. This is the one that has, while the other has not yet. */
let ahead = /** @type {"page" | "stream" | undefined} */ (undefined);

/** The index in `kept` of the first line of the text that the stream is reading now. */
const presentStart = () => kept.findLastIndex((entry) => entry instanceof Date) + 1;

/**
 * @param {string} url
 * @param {AbortSignal} signal
 */
async function read(url, signal) {
  const response = await fetch(url, { signal });
  if (!response.ok || !response.body) return;
  kept.length = presentStart();
  const ending = new URL(url).searchParams.get("eol") === "lf" ? /\r?\n/ : /[\r\n\x85]/;
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  for (let part = await reader.read(); !part.done; part = await reader.read()) {
    const lines = (rest + part.value).split(ending).map((line) => line.slice(0, LONGEST_LINE));
    rest = lines.pop() ?? "";
    for (const line of lines.filter(Boolean)) {
      kept.push(line === RESTART ? new Date() : line);
      if (line === RESTART) ahead = ahead === "page" ? undefined : "stream";
    }
    // Until the page has seen a rotation, the new text must not crowd out the end of the old.
    const present = kept.splice(presentStart()).slice(-MOST_LINES);
    kept = [...kept.slice(-MOST_LINES), ...present];
  }
}

/** Starts to collect lines, from the first that is loaded, unless that is under way. */
export function collect() {
  /** @type {import("./api.js").Parameters} */
  const selecting = query.filters() ? query.search() : { ansi: showsCodes() ? "keep" : "strip" };
  if (JSON.stringify(selecting) !== search) forget();
  // The server follows no span that has an end, and no entry that may yet come to match.
  if (stream || selecting.during || (selecting.entries && selecting.invert)) return;
  search = JSON.stringify(selecting);
  if (ahead === "page") kept.push(new Date());
  ahead = undefined;
  const row = pane.ends().last.querySelector(".row");
  const from = row ? `line=${lineOf(row) - 1},` : `char=${pane.endPosition()},`;
  const own = (stream = new AbortController());
  const url = urlOf({ ...selecting, fragment: from, follow: 1, numbers: 1, restarts: 1, format: "text" });
  // After a failure, the next call starts again.
  void read(url, own.signal).catch(() => {}).then(() => {
    if (stream === own) stream = undefined;
  });
}

/** Stops collecting. A browser has only six connections to a server, so a hidden page gives up its own. */
export function release() {
  stream?.abort();
  stream = undefined;
}

/** Stops collecting, and removes the lines. */
export function forget() {
  release();
  [kept, ahead] = [[], undefined];
  draw(false);
}

/**
 * Notes that the page has found another text.
 * @returns {boolean} Whether the old one was being read, so that none of its lines is missing.
 */
export function noteRestart() {
  const wasRead = stream !== undefined || ahead === "stream";
  ahead = ahead === "stream" ? undefined : "page";
  return wasRead;
}

/** @param {string | Date} entry */
function element(entry) {
  const make = (/** @type {string} */ tag, /** @type {string} */ textContent) => Object.assign(document.createElement(tag), { textContent });
  if (entry instanceof Date) return Object.assign(make("p", `Another file from ${entry.toLocaleTimeString()}. The lines above cannot be linked here.`), { className: "gap" });
  const [, number = "", text = entry] = /^(\d+)[:-](.*)$/s.exec(entry) ?? [];
  const row = make("div", "");
  const shown = text.replace(/[^\P{Cc}\t]|\p{Bidi_Control}/gu, "\uFFFD");
  // An empty element would be left out of a copy.
  row.append(make("i", number), make("span", shown || "\n"));
  return row;
}

/**
 * Draws the lines of the texts before the present one.
 * @param {boolean} isPresentEmpty An old file may be written to until the new one has something in it, and
 *   only then does the server go on to that.
 * @returns {boolean} Whether anything changed.
 */
export function draw(isPresentEmpty) {
  const entries = kept.slice(0, isPresentEmpty ? kept.length : presentStart());
  const summary = `${entries.length} ${entries.at(-1)}`;
  if (summary === drawn) return false;
  drawn = summary;
  block.replaceChildren(...entries.map(element));
  return true;
}
