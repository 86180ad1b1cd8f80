// Takes the text out of rows: as it is in the file, without line numbers, and with no line break
// where a long line only goes on in another row.

import { one } from "./dom.js";

export const showsCodes = () => document.documentElement.classList.contains("codes");

export const textOf = (/** @type {Element} */ row) => one(".text", HTMLElement, row);

/**
 * A range from the start of the selection to its end. Older versions of Firefox split a selection at
 * each line number, so its first range is not all of it.
 */
export function selectionRange() {
  const selection = getSelection();
  if (!selection?.rangeCount) return undefined;
  const range = selection.getRangeAt(0).cloneRange();
  const { endContainer, endOffset } = selection.getRangeAt(selection.rangeCount - 1);
  range.setEnd(endContainer, endOffset);
  return range;
}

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
  // With this key Firefox would add to the selection, which `selectionRange` takes to have no holes.
  const addingKey = navigator.platform.startsWith("Mac") ? "metaKey" : "ctrlKey";
  addEventListener("mousedown", (event) => {
    if (event.button === 0 && event[addingKey] && !event.shiftKey) getSelection()?.removeAllRanges();
  });
  document.addEventListener("copy", (event) => {
    const range = selectionRange();
    const isInField = event.target instanceof Element && event.target.matches("input, textarea");
    const text = range && !isInField ? shownText(range) : "";
    if (!text) return;
    event.clipboardData?.setData("text/plain", text);
    event.preventDefault();
  });
}
