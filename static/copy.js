// The copy menu: links of three kinds, the text, a curl command and embed code.

import { ask, urlOf } from "./api.js";
import { one, report, say } from "./dom.js";
import { linkSelection } from "./select.js";
import * as view from "./view.js";

/**
 * The highlighted ranges with checks, which the server makes from the text that is on the screen.
 * @param {"passage" | "version"} pin
 */
async function pinned(pin) {
  // A whole text has no passage to follow.
  if (pin === "passage" && !view.fragment()) return "";
  const page = await view.request({ pin });
  if (!view.isSameText(page)) throw new DOMException("the text has changed", "AbortError");
  return page.headers.get("Text-Fragment") ?? "";
}

async function text() {
  // JSON has a limit on size, which keeps a whole log out of the clipboard.
  const response = await ask(urlOf({ fragment: view.fragment(), format: "json" }), {});
  /** @type {{slices: {text: string}[], detail: string, code: string}} */
  const { slices, detail, code } = await response.json();
  if (!response.ok) throw new Error(code === "too-large" ? "That is too much to copy. Use the curl command." : detail);
  if (!view.isSameText(await view.request({}))) throw new DOMException("the text has changed", "AbortError");
  return slices.map((slice) => slice.text).join("");
}

/**
 * A URL with the fragment bare in its query, where a server can see it.
 * @param {string} fragment
 * @param {import("./api.js").Parameters} [parameters]
 */
function queryLink(fragment, parameters = {}) {
  const url = urlOf(parameters);
  return url + (fragment && (url.includes("?") ? "&" : "?") + fragment);
}

async function embedCode() {
  const frame = document.createElement("iframe");
  frame.src = queryLink(await pinned("passage"), { format: "embed" });
  frame.title = document.title;
  const lines = Math.min(document.querySelectorAll(".row:has(mark, .caret)").length || 15, 25);
  Object.assign(frame, { width: "100%", height: String(54 + 20 * lines), frameBorder: "0" });
  const sizer = new URL(one("#text", HTMLElement).dataset.sizer ?? "", urlOf({}));
  return `${frame.outerHTML}\n<script async src="${sizer}"></script>`;
}

/** @type {Record<string, [string, () => Promise<string>]>} */
const KINDS = {
  passage: ["Link", async () => view.addressOf(await pinned("passage"))],
  version: ["Exact-version link", async () => view.addressOf(await pinned("version"))],
  plain: ["Plain link", async () => view.addressOf(view.fragment())],
  text: ["Text", text],
  curl: ["curl command", async () => `curl '${queryLink(view.fragment()).replaceAll("'", "%27")}'`],
  embed: ["Embed code", embedCode],
};

/**
 * `navigator.clipboard` is absent on plain HTTP and refused in most frames. The old way works there.
 * @param {Promise<string>} content
 */
async function write(content) {
  try {
    // Safari allows a write only during the click, so it is handed the text as a promise.
    const blob = content.then((text) => new Blob([text], { type: "text/plain" }));
    blob.catch(() => {});
    await navigator.clipboard.write([new ClipboardItem({ "text/plain": blob })]);
  } catch {
    const text = await content;
    const fill = (/** @type {ClipboardEvent} */ event) => {
      event.clipboardData?.setData("text/plain", text);
      event.preventDefault();
      event.stopPropagation();
    };
    addEventListener("copy", fill, { capture: true });
    const isCopied = document.execCommand("copy");
    removeEventListener("copy", fill, { capture: true });
    if (!isCopied) prompt("The browser did not allow copying. Copy this:", text);
    return isCopied;
  }
  return true;
}

/** @param {string} kind */
export async function copy(kind) {
  const [name, make] = KINDS[kind];
  linkSelection();
  try {
    if (await write(view.settled().then(make))) say(`${name} copied`);
  } catch (error) {
    report(error);
  }
}

/**
 * The new link to an edited passage comes without its checks if the text is large.
 * @param {MouseEvent} event
 */
function renew(event) {
  const link = event.target;
  if (!(link instanceof HTMLAnchorElement) || link.id !== "updated" || link.hash.includes("passage=")) return;
  event.preventDefault();
  pinned("passage").then((fragment) => location.assign(view.addressOf(fragment)), report);
}

export function start() {
  one("#notices", HTMLElement).addEventListener("click", renew);
  for (const button of document.querySelectorAll("button")) {
    const kind = button.dataset.copy;
    if (kind) button.addEventListener("click", () => void copy(kind));
  }
}
