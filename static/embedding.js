// The dialog that makes embed code, with a preview of what that code shows.

import { fetchPage, hashFragment, queryLink, urlOf } from "./api.js";
import { write } from "./clipboard.js";
import { one, report, say } from "./dom.js";
import * as view from "./view.js";

/** How long typing must pause before the preview follows. */
const TYPING_MS = 250;

const dialog = one("#embedding", HTMLDialogElement);
const form = one("#embed-options", HTMLFormElement);
const code = one("#embed-code", HTMLTextAreaElement);
const problem = one("#embed-problem", HTMLElement);
const preview = Object.assign(document.createElement("iframe"), { title: "Preview of the embed" });

/** What is embedded: a fragment with its checks, or else a region's name. */
let ranges = { fragment: "", region: "" };
/** The latest update. It gives the code, or nothing if the options are in error. */
let updated = Promise.resolve("");
let current = new AbortController();

/** The embed's URL for the options that are chosen. */
function source() {
  const chosen = Object.fromEntries([...new FormData(form)].map(([name, value]) => [name, String(value).trim()]));
  return queryLink(ranges.fragment, { format: "embed", region: ranges.region, ...chosen });
}

/**
 * @param {string} url
 * @param {number} height In pixels. It serves until the script has sized the frame, or if that is left out.
 */
function codeFor(url, height) {
  const frame = Object.assign(document.createElement("iframe"), { src: url, title: document.title });
  Object.assign(frame, { width: "100%", height: String(height), frameBorder: "0", allow: "clipboard-write" });
  const sizer = new URL(one("#text", HTMLElement).dataset.sizer ?? "", urlOf({}));
  return `${frame.outerHTML}\n<script async src="${sizer}"></script>`;
}

/**
 * Shows an embed's page, and gives the height that it asks for. As `srcdoc` it needs no permission to
 * be framed, which neither this page's policy nor `--frame-ancestor` would give.
 * @param {Document} page
 * @param {AbortSignal} signal
 * @returns {Promise<number>}
 */
function showPreview(page, signal) {
  page.documentElement.dataset.theme ??= document.documentElement.dataset.theme;
  // Setting `srcdoc` on a frame that is in the page would add to the history.
  preview.remove();
  preview.srcdoc = `<!doctype html>${page.documentElement.outerHTML}`;
  one("#preview", HTMLElement).append(preview);
  return new Promise((resolve, reject) => {
    signal.addEventListener("abort", () => reject(signal.reason));
    const resize = (/** @type {MessageEvent} */ { source, data }) => {
      if (source !== preview.contentWindow || data?.type !== "textslice:height") return;
      preview.height = data.height;
      resolve(data.height);
    };
    addEventListener("message", resize, { signal });
  });
}

/** @param {number} delay In milliseconds. */
async function update(delay) {
  current.abort();
  const { signal } = (current = new AbortController());
  await new Promise((resolve) => setTimeout(resolve, delay));
  try {
    const url = source();
    const { page } = await fetchPage(url, signal);
    code.value = codeFor(url, await showPreview(page, signal));
    problem.hidden = true;
  } catch (error) {
    if (signal.aborted) return "";
    problem.textContent = error instanceof Error ? error.message : "";
    [problem.hidden, code.value] = [false, ""];
  }
  return code.value;
}

async function copyCode() {
  const made = updated.then((text) => text || Promise.reject(new DOMException("there is no code", "AbortError")));
  if (!(await write(made))) return;
  dialog.close();
  say("Embed code copied");
}

/** Opens the dialog for the ranges that are highlighted. */
export async function open() {
  await view.settled();
  // A region outlives any edit, so it is kept while it is what the address names.
  const region = hashFragment() ? "" : (new URLSearchParams(location.search).get("region") ?? "");
  ranges = { fragment: region ? "" : await view.pinned("passage"), region };
  dialog.showModal();
  updated = update(0);
}

export function start() {
  const asked = new URL(urlOf({})).searchParams;
  one("[name=theme]", HTMLSelectElement, form).value = asked.get("theme") ?? "";
  one("[name=lang]", HTMLInputElement, form).value = asked.get("lang") ?? "";
  form.addEventListener("input", (event) => (updated = update(event instanceof InputEvent ? TYPING_MS : 0)));
  form.addEventListener("submit", (event) => event.preventDefault());
  preview.addEventListener("load", () => {
    preview.contentWindow?.addEventListener("keydown", (event) => event.key === "Escape" && dialog.close());
  });
  code.addEventListener("focus", () => code.select());
  one("#copy-embed", HTMLElement).addEventListener("click", () => void copyCode().catch(report));
  dialog.addEventListener("close", () => {
    if (dialog.open) return;
    current.abort();
    preview.remove();
    code.value = "";
  });
}
