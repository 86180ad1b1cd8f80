// How the reader likes the text shown. The browser remembers it.

import { hashFragment, urlOf } from "./api.js";
import { one } from "./dom.js";
import * as pane from "./pane.js";
import { isPrinting } from "./print.js";
import * as query from "./query.js";
import * as view from "./view.js";

const root = document.documentElement;
const wrap = one("#wrap", HTMLInputElement);
const codes = one("#codes", HTMLInputElement);
const theme = one("#theme", HTMLSelectElement);

/**
 * Storage is refused in some frames, and the page works without it.
 * @param {string} name
 * @param {string} [value]
 */
function stored(name, value) {
  try {
    if (value !== undefined) localStorage.setItem(`textslice.${name}`, value);
    return localStorage.getItem(`textslice.${name}`);
  } catch {
    return null;
  }
}

function apply() {
  pane.keepInView(() => {
    root.classList.toggle("nowrap", !wrap.checked);
    root.classList.toggle("codes", codes.checked);
    root.dataset.theme = theme.value;
    // Without wrapping the page is wider than the screen, and the bar must not be.
    root.style.setProperty("--viewport-width", `${root.clientWidth}px`);
  });
}

export function toggleWrap() {
  wrap.click();
}

export function start() {
  // The `wrap` parameter wins. The server has applied it to the text alone, for a page without scripts.
  const text = one("#text", HTMLElement);
  text.classList.remove("nowrap");
  wrap.checked = (text.dataset.wrap ?? stored("wrap")) !== "false";
  codes.checked = stored("codes") === "true";
  theme.value = root.dataset.theme ?? stored("theme") ?? "";
  apply();
  addEventListener("resize", () => isPrinting() || apply());
  for (const control of [wrap, codes, theme]) {
    control.addEventListener("change", () => {
      stored(control.id, control instanceof HTMLInputElement ? String(control.checked) : control.value);
      apply();
      view.fill();
    });
  }

  const charset = one("#charset", HTMLSelectElement);
  charset.addEventListener("change", () => {
    const url = new URL(urlOf({ ...query.forLinks(), charset: charset.value }));
    url.hash = hashFragment() || view.asked();
    // Unlike `location.assign`, this hands a state to the new page.
    history.pushState(view.markedState(), "", url);
    location.reload();
  });

  // Line numbers differ between the two, so no range is kept.
  const onlyLf = one("#only-lf", HTMLInputElement);
  // Back may bring this page out of the browser's cache, with the box as it was left.
  addEventListener("pageshow", () => (onlyLf.checked = onlyLf.defaultChecked));
  onlyLf.addEventListener("change", () => {
    location.assign(urlOf({ ...query.forLinks(), eol: onlyLf.checked ? "lf" : "", window: `char:${pane.topRow()?.dataset.char ?? 0}` }));
  });
}
