// Takes the text out of rows: as it is in the file, without line numbers, and with no line break
// where a long line only goes on in another row.

import { one } from "./dom.js";

export const showsCodes = () => document.documentElement.classList.contains("codes");

export const textOf = (/** @type {Element} */ row) => one(".text", HTMLElement, row);

/**
 * What a range covers of each row's text.
 * @param {Range} range
 */
export function rowsIn(range) {
  const rows = [...document.querySelectorAll(".row")].filter((row) => row instanceof HTMLElement);
  return rows.filter((row) => range.intersectsNode(textOf(row))).map((row) => {
    const text = textOf(row);
    const part = new Range();
    part.selectNodeContents(text);
    if (text.contains(range.startContainer)) part.setStart(range.startContainer, range.startOffset);
    if (text.contains(range.endContainer)) part.setEnd(range.endContainer, range.endOffset);
    return { row, part };
  });
}

/**
 * The text that the rows in a range show.
 * @param {Range} range
 */
export function shownText(range) {
  let text = "";
  for (const { row, part } of rowsIn(range)) {
    const clone = part.cloneContents();
    if (!showsCodes()) clone.querySelectorAll(".escape").forEach((code) => code.remove());
    const followsAGap = row.previousElementSibling?.matches(".gap") && text && !text.endsWith("\n");
    text += (followsAGap ? "\n" : "") + clone.textContent;
  }
  return text;
}

/** Makes the browser's own Copy give that text for a selection. */
export function handleCopying() {
  document.addEventListener("copy", (event) => {
    const selection = getSelection();
    const isInField = event.target instanceof Element && event.target.matches("input, textarea");
    const text = selection?.rangeCount && !isInField ? shownText(selection.getRangeAt(0)) : "";
    if (!text) return;
    event.clipboardData?.setData("text/plain", text);
    event.preventDefault();
  });
}
