// Asks the server. It alone resolves fragments and renders text; the scripts only place the result.

import { one } from "./dom.js";

/** @typedef {Record<string, string | number>} Parameters */

/** How long a request may take before progress is shown, and how often that is then updated. */
const PROGRESS_MS = 400;

/** The query that names this text and how it is read, such as `?url=…&eol=lf`, or `?` alone. */
const reading = one("main", HTMLElement).dataset.reading ?? "?";

/**
 * A URL of this text.
 * @param {Parameters} parameters They replace those that the page was asked with. Empty ones are left out.
 */
export function urlOf(parameters) {
  // Commas, semicolons and equals signs are safe in a value, and fragments are full of them.
  const encode = (/** @type {string | number} */ value) =>
    encodeURIComponent(value).replace(/%2C|%3B|%3D/g, decodeURIComponent).replaceAll("'", "%27");
  const given = Object.entries(parameters).filter(([, value]) => value !== "");
  const pairs = given.map(([name, value]) => `${name}=${encode(value)}`);
  const kept = reading.slice(1).split("&").filter((pair) => !Object.hasOwn(parameters, pair.split("=")[0]));
  const query = [...kept, ...pairs].filter(Boolean).join("&");
  return location.origin + location.pathname + (query && `?${query}`);
}

/** The service's own address as this page has it, with a slash at the end. */
export const serviceUrl = () => new URL(one("main", HTMLElement).dataset.root ?? "", urlOf({})).href;

/**
 * A URL of this service as others are to have it: under `--public-url`, if that is set.
 * @param {string} url
 */
export function published(url) {
  const base = one("main", HTMLElement).dataset.public;
  return base ? base + url.slice(serviceUrl().length) : url;
}

/**
 * A URL with the fragment bare in its query, where a server can see it.
 * @param {string} fragment
 * @param {Parameters} [parameters]
 */
export function queryLink(fragment, parameters = {}) {
  const url = urlOf(parameters);
  return url + (fragment && (url.includes("?") ? "&" : "?") + fragment);
}

/** The page's own `#…`, percent-decoded once. */
export function hashFragment() {
  const hash = location.hash.slice(1);
  try {
    return decodeURIComponent(hash);
  } catch {
    return hash;
  }
}

/**
 * `fetch`, with a progress bar if it is slow.
 * @param {string} url
 * @param {RequestInit} options
 */
export async function ask(url, options) {
  const done = new AbortController();
  void showProgress(done.signal);
  try {
    return await fetch(url, options);
  } catch (error) {
    throw error instanceof TypeError ? new Error("The server cannot be reached. Try again.") : error;
  } finally {
    done.abort();
  }
}

/**
 * Fetches one of the server's pages. It throws the message of an error page, with its code as the `cause`.
 * @param {string} url
 * @param {AbortSignal} [signal]
 */
export async function fetchPage(url, signal) {
  const response = await ask(url, { signal, headers: { Accept: "text/html" } });
  const page = new DOMParser().parseFromString(await response.text(), "text/html");
  signal?.throwIfAborted();
  if (!response.ok) {
    const message = page.querySelector("#error")?.textContent ?? `The server answered ${response.status}. Try again.`;
    // The page has a button where a URL has a parameter.
    throw new Error(message.replace(/^regex/i, "The regular expression").replace(/^during cannot read/i, "Cannot read").replace("use find=", "turn off the .* button"), { cause: response.headers.get("Text-Error") });
  }
  return { page, headers: response.headers };
}

/**
 * Shows how far the text has been indexed, if a request is slow.
 * @param {AbortSignal} done
 */
async function showProgress(done) {
  const bar = document.querySelector("progress");
  const pause = () => new Promise((resolve) => setTimeout(resolve, PROGRESS_MS));
  await pause();
  while (bar && !done.aborted) {
    bar.hidden = false;
    done.onabort = () => (bar.hidden = true);
    const answer = fetch(urlOf({ format: "progress" }), { signal: done }).then((response) => response.json());
    const { indexed, bytes, estimate } = await answer.catch(() => ({}));
    if (indexed < (bytes ?? estimate)) bar.value = indexed / (bytes ?? estimate);
    else bar.removeAttribute("value");
    await pause();
  }
}
