// Runs inside an embed: honours its `#…`, and tells the framing page how tall it would like to be.

import { fetchPage, hashFragment, urlOf } from "./api.js";
import { one, report } from "./dom.js";

const embed = one("#embed", HTMLElement);
const sizes = new ResizeObserver(announce);
let current = new AbortController();

function announce() {
  const excerpt = one("#excerpt", HTMLElement);
  const height = Math.ceil(embed.getBoundingClientRect().height - excerpt.clientHeight + excerpt.scrollHeight);
  // A height tells nothing that the framing page cannot see, so any origin may have it.
  if (embed.ariaBusy !== "true") parent.postMessage({ type: "textslice:height", height }, "*");
}

function watch() {
  sizes.disconnect();
  for (const element of [embed, one(".rows", HTMLElement)]) sizes.observe(element);
}

async function show() {
  current.abort();
  const { signal } = (current = new AbortController());
  const [fragment, query] = [hashFragment(), new URLSearchParams(location.search)];
  const [context, edited] = [query.get("context") ?? "", query.get("edited") ?? ""];
  // What is here is not what the link names, so it is hidden until that has come.
  embed.ariaBusy = "true";
  try {
    const { page } = await fetchPage(fragment ? urlOf({ fragment, context, edited, format: "embed" }) : location.href, signal);
    const fetched = one("#embed", HTMLElement, page);
    document.title = page.title;
    embed.className = fetched.className;
    embed.replaceChildren(...fetched.childNodes);
  } catch (error) {
    if (signal.aborted) return;
    one(".rows", HTMLElement).replaceChildren();
    one("#shown", HTMLElement).replaceChildren();
    report(error);
  }
  embed.ariaBusy = "false";
  watch();
}

addEventListener("hashchange", () => void show());
addEventListener("message", (event) => event.source === parent && event.data?.type === "textslice:measure" && announce());
if (hashFragment()) void show();
else watch();
