// Puts text on the clipboard, in any context that a page can be in.

/**
 * `navigator.clipboard` is absent on plain HTTP and refused in most frames. The old way works there.
 * @param {Promise<string>} content
 * @returns {Promise<boolean>} False if the reader was given the text to copy by hand.
 */
export async function write(content) {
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
