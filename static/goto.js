// The box that goes to a line, a range or a time.

import { one, showStatus } from "./dom.js";
import * as filter from "./filter.js";
import { NO_SEARCH } from "./query.js";
import * as view from "./view.js";

const input = one("#line", HTMLInputElement);

/** A number, with or without separators between its thousands. */
const NUMBER = String.raw`L?(\d{1,3}(?:[,.\s_]\d{3})+|\d+)`;
/** A phone's keypad has no dash, so a comma or a dot does too. */
const LINES = new RegExp(String.raw`^${NUMBER}(?:(?:\s*(?:[-–,:]|\.\.?)\s*|\s+)${NUMBER})?$`);
/** A time of day or a date in any company, a number since 1970, or a duration. The server reads it. */
const TIME = /(^|\D)\d\d?:\d\d(\D|$)|^\W?\d{4}[-/]\d\d[-/]\d\d|^[12]\d{9}|^(now)?-?\d+ ?[a-z]+|^now/;

/**
 * Highlights the first entry of that minute, second or day, or else the first that is later.
 * @param {string} time
 */
async function goToTime(time) {
  let [fragment, since, isLater] = ["", "", false];
  await view.exclusively(async (signal) => {
    const first = (/** @type {string} */ during) => view.request({ ...NO_SEARCH, during, fragment: "", limit: 1 }, signal);
    let page = await first(time);
    isLater = !page.facts.fragment;
    if (isLater) page = await first(`${time}..`);
    [fragment, since] = [page.facts.fragment ?? "", page.part.dataset.version ?? ""];
    if (!fragment) showStatus("No entry is at that time or later");
  });
  if (!fragment) return;
  leave();
  await view.openLines(fragment, since);
  if (isLater) showStatus("No entry is at that time. This is the next one.");
}

function leave() {
  input.value = "";
  one("#text", HTMLElement).focus({ preventScroll: true });
}

/**
 * The fragment for what was typed. It throws a hint if that is not clear.
 * @param {string} typed
 */
function fragmentOf(typed) {
  const [, left, separator, right] = /^(\d{1,3})([,. ])([1-9]\d\d)$/.exec(typed) ?? [];
  // `1,120` is a line. Where the same form is as likely a range, neither is guessed.
  const apart = Number(right) - Number(left);
  if (apart >= 0 && (separator === " " || left.length === 3 || apart < 100)) {
    throw new Error(`Type ${left}..${right} for the range, or ${left}${right} for the line`);
  }
  const match = LINES.exec(typed);
  if (!match && /^(line=|char=|L\d)/.test(typed)) return typed;
  if (!match) throw new Error("Type a line, such as 120, or a range, such as 120-135");
  const [first, last] = [match[1], match[2] ?? match[1]].map((number) => BigInt(number.replace(/\D/g, "")));
  if (first === 0n) throw new Error("Lines are numbered from 1");
  if (last < first) throw new Error(`The first line comes first, as in ${last || 1}-${first}`);
  return match[2] ? `L${first}-L${last}` : `L${first}`;
}

export function start() {
  one("#go", HTMLFormElement).addEventListener("submit", (event) => {
    event.preventDefault();
    const typed = input.value.trim().replace(/^#/, "");
    if (input.matches(".timed") && TIME.test(typed) && !/^(line|char)=/.test(typed)) {
      if (!typed.includes("..")) return void goToTime(typed);
      leave();
      return void filter.showSpan(typed);
    }
    try {
      view.setAddress(fragmentOf(typed));
    } catch (hint) {
      return showStatus(hint instanceof Error ? hint.message : "");
    }
    leave();
    void view.showLocation();
  });
}
