// Small helpers for the page's own elements.

/**
 * The element that a template is known to have.
 * @template {HTMLElement} T
 * @param {string} selector
 * @param {new () => T} type
 * @param {ParentNode} [within]
 * @returns {T}
 */
export function one(selector, type, within = document) {
  const element = within.querySelector(selector);
  if (!(element instanceof type)) throw new Error(`the page has no ${selector}`);
  return element;
}

/**
 * @param {HTMLElement} element
 * @param {string} name of a data attribute that holds a number
 */
export const numberIn = (element, name) => Number(element.dataset[name]);

/**
 * The one-based number of a row's line.
 * @param {Element} row
 */
export const lineOf = (row) => Number(row.firstElementChild?.textContent);

/** @type {number | undefined} */
let statusTimer;

/**
 * Shows a short message for a while, and has screen readers say it.
 * @param {string} message
 */
export function showStatus(message) {
  const status = one("#status", HTMLElement);
  status.textContent = message;
  clearTimeout(statusTimer);
  statusTimer = setTimeout(() => status.replaceChildren(), 2500 + 30 * message.length);
}

/**
 * Removes the short message.
 * @param {string} [message] Any other is left.
 */
export function clearStatus(message) {
  const status = one("#status", HTMLElement);
  if (message === undefined || status.textContent === message) status.replaceChildren();
}

/**
 * Shows a message that stays.
 * @param {string} message
 * @param {{label: string, act: () => void}} [remedy]
 */
export function showNotice(message, remedy) {
  const notices = one("#notices", HTMLElement);
  if (notices.firstChild?.firstChild?.nodeValue === message) return;
  const notice = Object.assign(document.createElement("p"), { className: "notice", textContent: message });
  notice.setAttribute("role", "alert");
  if (remedy) {
    notice.append(Object.assign(document.createElement("button"), { textContent: remedy.label, onclick: remedy.act }));
  }
  notices.replaceChildren(notice);
}

/** Removes the notice of an error, now that something has worked. */
export function clearError() {
  document.querySelector(".failure")?.remove();
}

/**
 * Shows why something failed, unless it was only aborted.
 * @param {unknown} error
 */
export function showError(error) {
  if (!(error instanceof Error) || error.name === "AbortError") return;
  showNotice(error.message);
  one("#notices > *", HTMLElement).classList.add("failure");
}
