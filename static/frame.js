// Runs inside an embed: honours its `#…`, copies its text, and talks with the framing page's `embed.js`.

import { fetchPage, hashFragment, urlOf } from "./api.js";
import { write } from "./clipboard.js";
import { numberIn, one, showError } from "./dom.js";
import { handleCopying, shownText } from "./rows.js";

/** The parameters that still apply when a `#…` names the ranges. */
const OPTIONS = ["context", "edited", "wrap", "dedent", "rows", "numbers"];
const COPIED_MS = 1500;

const root = document.documentElement;
const isThemeFixed = root.dataset.theme !== undefined;
const embed = one("#embed", HTMLElement);
const sizes = new ResizeObserver(postHeight);
let current = new AbortController();
/** @type {number | undefined} */
let copiedTimer;

/** Tells the framing page how tall the embed would like to be, on a screen and on paper. */
function postHeight() {
  if (embed.ariaBusy === "true") return;
  const [excerpt, notices, rows] = ["#excerpt", "#notices", ".rows"].map((selector) => one(selector, HTMLElement));
  const hiddenPart = (/** @type {HTMLElement} */ part) => part.scrollHeight - part.clientHeight;
  const aroundRows = embed.getBoundingClientRect().height + hiddenPart(excerpt) + hiddenPart(notices) - rows.offsetHeight;
  const tallest = (numberIn(embed, "rows") || Infinity) * parseFloat(getComputedStyle(rows).lineHeight);
  const height = Math.ceil(aroundRows + Math.min(rows.offsetHeight, tallest));

  const { scrollLeft, scrollTop } = excerpt;
  embed.classList.add("as-printed");
  const printHeight = Math.ceil(aroundRows + rows.offsetHeight);
  embed.classList.remove("as-printed");
  excerpt.scrollTo(scrollLeft, scrollTop);
  // A height tells nothing that the framing page cannot see, so any origin may have it.
  parent.postMessage({ type: "textslice:height", height, printHeight }, "*");
}

function watch() {
  sizes.disconnect();
  for (const element of [embed, one(".rows", HTMLElement)]) sizes.observe(element);
  // A frame of another origin gets no such events while it is out of view, and may be printed from there.
  postHeight();
}

async function show() {
  current.abort();
  current = new AbortController();
  const { signal } = current;
  const fragment = hashFragment();
  const query = new URLSearchParams(location.search);
  const options = Object.fromEntries(OPTIONS.map((name) => [name, query.get(name) ?? ""]));
  // What is here is not what the link names, so it is hidden until that has come.
  embed.ariaBusy = "true";
  try {
    const { page } = await fetchPage(fragment ? urlOf({ fragment, ...options, format: "embed" }) : location.href, signal);
    const fetched = one("#embed", HTMLElement, page);
    document.title = page.title;
    embed.className = fetched.className;
    embed.dataset.rows = fetched.dataset.rows;
    embed.replaceChildren(...fetched.childNodes);
  } catch (error) {
    if (signal.aborted) return;
    one(".rows", HTMLElement).replaceChildren();
    one("#shown", HTMLElement).replaceChildren();
    one("#excerpt", HTMLElement).hidden = true;
    embed.querySelector(".actions")?.remove();
    showError(error);
  }
  embed.ariaBusy = "false";
  watch();
}

/** @param {Element} button */
async function copy(button) {
  const all = new Range();
  all.selectNodeContents(one(".rows", HTMLElement));
  if (!(await write(Promise.resolve(shownText(all))))) return;
  const label = embed.querySelector("p.gap") ? "Copied the part shown" : "Copied";
  const showDone = (/** @type {boolean} */ isDone) => {
    button.classList.toggle("done", isDone);
    one("span", HTMLElement, button).textContent = isDone ? label : "Copy";
  };
  showDone(true);
  clearTimeout(copiedTimer);
  copiedTimer = setTimeout(() => showDone(false), COPIED_MS);
}

root.classList.add("live");
handleCopying();
embed.addEventListener("click", ({ target }) => {
  const button = target instanceof Element && target.closest("#copy");
  if (button) void copy(button);
});
// A share link has no other ranges, and chat programs add a `#…` of their own.
const heedsHash = embed.dataset.shared === undefined;
if (heedsHash) addEventListener("hashchange", () => void show());
addEventListener("message", ({ source, data }) => {
  if (source !== parent) return;
  if (data?.type === "textslice:measure") postHeight();
  if (data?.type === "textslice:theme" && !isThemeFixed) root.dataset.theme = data.theme === "dark" ? "dark" : "light";
});
if (heedsHash && hashFragment()) void show();
else watch();
