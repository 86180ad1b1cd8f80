// The viewer's entry point. The page works without it; this adds `#…` links and endless scrolling.

import * as copy from "./copy.js";
import { clearStatus, numberIn, one } from "./dom.js";
import * as embedding from "./embedding.js";
import * as follow from "./follow.js";
import * as goto from "./goto.js";
import * as keys from "./keys.js";
import * as pane from "./pane.js";
import * as preferences from "./preferences.js";
import * as print from "./print.js";
import * as search from "./search.js";
import * as select from "./select.js";
import * as selection from "./selection.js";
import * as view from "./view.js";

document.documentElement.classList.add("live");
// A scroll position means nothing once other windows are loaded.
history.scrollRestoration = "manual";
for (const part of [preferences, selection, select, copy, embedding, print, search, follow, goto, keys]) part.start();

// A message answers the reader's last act, so it goes with the next.
for (const type of ["keydown", "pointerdown", "input", "popstate"]) addEventListener(type, () => clearStatus(), { capture: true });

const charsetInUrl = () => new URLSearchParams(location.search).get("charset") ?? "";
const charset = charsetInUrl();
// This event comes for a new `#…` too, as well as for back and forward. Those may lead across a change of charset.
addEventListener("popstate", () => (charsetInUrl() === charset ? void view.showLocation() : location.reload()));

/** @type {number | undefined} */
let stillTimer;
addEventListener("scroll", () => {
  if (print.isPrinting()) return;
  view.fill();
  clearTimeout(stillTimer);
  stillTimer = setTimeout(view.saveScroll, 500);
});

addEventListener("afterprint", () => requestAnimationFrame(view.fill));

// A press on the scrollbar goes to the root element. Not every browser reports its release.
addEventListener("mousedown", (event) => pane.holdThumb(event.target === document.documentElement));
for (const type of ["mouseup", "mousemove", "wheel", "keydown"]) {
  addEventListener(type, (event) => {
    if (event instanceof MouseEvent && event.buttons) return;
    if (pane.holdThumb(false)) view.fill();
  }, { passive: true });
}

one("#end", HTMLElement).addEventListener("click", (event) => {
  event.preventDefault();
  void view.goTo("end");
});

one("#summary", HTMLElement).addEventListener("click", (event) => {
  if (!(event.target instanceof HTMLElement && event.target.dataset.focus)) return;
  event.preventDefault();
  void view.goTo(`char:${event.target.dataset.focus}`);
});

if (location.hash.length > 1 || history.state) {
  void view.showLocation();
} else {
  view.followMove();
  pane.reveal(numberIn(one(".window", HTMLElement), "focus"), "context");
  view.fill();
}
