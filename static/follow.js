// Follow mode: shows lines as they are appended, for as long as the reader stays at the end.

import { one, say, warn } from "./dom.js";
import * as pane from "./pane.js";
import * as view from "./view.js";

const INTERVAL_MS = 750;

const button = one("#follow", HTMLButtonElement);
/** @type {AbortController | undefined} */
let following;

function showState() {
  const label = following ? (pane.isAtEnd() ? "Following" : "Paused") : "Follow";
  if (label === "Paused" && button.textContent !== label) say("Paused. Scroll to the end to go on following.");
  if (button.textContent !== label) button.textContent = label;
  button.ariaPressed = String(following !== undefined);
}

/** @param {AbortSignal} stopped */
async function check(stopped) {
  // This window is empty unless something has been appended, so asking for it costs little.
  const { facts, continues } = await view.request({ fragment: "", window: `from:${pane.endPosition()}` }, stopped);
  if (facts.change === "same" || view.isLoading() || !pane.isAtEnd()) return;
  await view.exclusively(async (signal) => {
    // A highlight means nothing in another text.
    const page = await view.request({ window: "end", ...(continues ? {} : { fragment: "" }) }, signal);
    if (stopped.aborted || !pane.isAtEnd() || page.continues !== continues) return;
    if (continues) {
      view.takeText(page);
    } else {
      view.take(page);
      view.remember("", "replaceState");
      const what = page.facts.change === "truncated" ? "truncated or rotated" : "rotated or rewritten";
      warn(`The file was ${what} at ${new Date().toLocaleTimeString()}. Following its new content.`);
    }
    pane.scrollToEnd();
  });
}

export async function toggle() {
  const wasFollowing = following !== undefined;
  following?.abort();
  following = wasFollowing ? undefined : new AbortController();
  const stopped = following?.signal;
  if (stopped) await view.goTo("end");
  showState();
  while (stopped && !stopped.aborted) {
    await new Promise((resolve) => setTimeout(resolve, INTERVAL_MS));
    // A rotated file can be missing for a moment, so a failure does not end the following.
    const tell = (/** @type {Error} */ error) => stopped.aborted || say(error.message);
    if (pane.isAtEnd() && !document.hidden) await check(stopped).catch(tell);
  }
}

export function start() {
  button.addEventListener("click", () => void toggle());
  addEventListener("scroll", () => following && showState(), { passive: true });
}
