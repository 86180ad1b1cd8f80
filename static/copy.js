// The copy menu: links of three kinds, the text, a curl command, and the way to embed code.

import { ask, queryLink, urlOf } from "./api.js";
import { write } from "./clipboard.js";
import { one, report, say } from "./dom.js";
import * as embedding from "./embedding.js";
import { withoutHiddenCodes } from "./rows.js";
import { linkSelection } from "./select.js";
import * as view from "./view.js";

async function text() {
  // JSON has a limit on size, which keeps a whole log out of the clipboard.
  const response = await ask(urlOf({ fragment: view.fragment(), format: "json" }), {});
  /** @type {{slices: {text: string}[], detail: string, code: string}} */
  const { slices, detail, code } = await response.json();
  if (!response.ok) throw new Error(code === "too-large" ? "That is too much to copy. Use the curl command." : detail);
  if (!view.isSameText(await view.request({}))) throw new DOMException("the text has changed", "AbortError");
  return slices.map((slice) => withoutHiddenCodes(slice.text)).join("");
}

/** @type {Record<string, [string, () => Promise<string>]>} */
const KINDS = {
  passage: ["Link", async () => view.addressOf(await view.pinned("passage"))],
  version: ["Exact-version link", async () => view.addressOf(await view.pinned("version"))],
  plain: ["Plain link", async () => view.addressOf(view.fragment())],
  text: ["Text", text],
  curl: ["curl command", async () => `curl '${queryLink(await view.pinned("passage")).replaceAll("'", "%27")}'`],
};

/** @param {string} kind */
export async function copy(kind) {
  linkSelection();
  try {
    if (kind === "embed") return await embedding.open();
    const [name, make] = KINDS[kind];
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
  view.pinned("passage").then((fragment) => location.assign(view.addressOf(fragment)), report);
}

export function start() {
  one("#notices", HTMLElement).addEventListener("click", renew);
  for (const button of document.querySelectorAll("button")) {
    const kind = button.dataset.copy;
    if (kind) button.addEventListener("click", () => void copy(kind));
  }
}
