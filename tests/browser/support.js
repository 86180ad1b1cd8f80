// Starts the real binary on a temporary folder, and a browser, for one file of tests.

import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import http from "node:http";
import os from "node:os";
import path from "node:path";
import { after, afterEach } from "node:test";
import axe from "axe-core";
import { closeBrowsers, closeContexts, newContext } from "./browsers.js";

const binary = process.env.TEXTSLICE ?? path.join(import.meta.dirname, "../../target/debug/textslice");

export const root = fs.mkdtempSync(path.join(os.tmpdir(), "textslice-"));
const cleanups = [closeBrowsers, () => fs.rmSync(root, { recursive: true })];
after(() => Promise.all(cleanups.map((cleanup) => cleanup())));

/** Gives the URL of a new server on `root`, without a slash at the end. */
export async function serve(...flags) {
  const server = spawn(binary, ["serve", root, "--listen", "127.0.0.1:0", ...flags], { stdio: ["ignore", "pipe", "ignore"] });
  cleanups.push(() => server.kill("SIGKILL"));
  const [output] = await Promise.race([once(server.stdout, "data"), once(server, "exit")]);
  assert(Buffer.isBuffer(output), `the server did not start with ${flags}`);
  return /http:\/\/[^/]+/.exec(output)[0];
}

/** Gives the URL of another site. */
export async function site(handler) {
  const server = http.createServer(handler).listen(0, "127.0.0.1");
  await once(server, "listening");
  cleanups.push(() => server.close().closeAllConnections());
  return `http://localhost:${server.address().port}`;
}

export const base = await serve("--allow-private", "127.0.0.1");

/** Writes a file, and gives its URL. */
export function put(name, content) {
  fs.mkdirSync(path.dirname(path.join(root, name)), { recursive: true });
  fs.writeFileSync(path.join(root, name), content);
  return `${base}/${name.split("/").map(encodeURIComponent).join("/")}`;
}

export const lines = (first, last) => Array.from({ length: last - first + 1 }, (_, n) => `line ${first + n}\n`).join("");

const faults = [];
afterEach(async () => {
  await closeContexts();
  assert.deepEqual(faults.splice(0), []);
});

/** Any script error, or breach of the content security policy, fails the test. */
async function newPage(options) {
  const page = await (await newContext({ viewport: { width: 1100, height: 700 }, ...options })).newPage();
  page.setDefaultTimeout(20_000);
  // Firefox reports a breach as an error, and likewise when the server refuses another site, which tests provoke.
  page.on("pageerror", ({ message }) => /\(frame-ancestors\)|^The Same Origin Policy/.test(message) || faults.push(message));
  page.on("console", (message) => /violates the following Content Security Policy directive[: ]+['"](?!frame-anc)/.test(message.text()) && faults.push(message.text()));
  return page;
}

/** Opens a page in a new browser context, which takes `options`. */
export async function open(url, options = {}) {
  const page = await newPage(options);
  await page.goto(url);
  return page;
}

/**
 * Opens a page whose requests for some URLs can be held back. `hold` starts that at once, and gives
 * the function that lets them go.
 */
export async function openWithHold(url, pattern, options = {}) {
  const page = await newPage(options);
  let released = Promise.resolve();
  // The route must be there before the page loads. Chromium confirms a later one before the page
  // has switched to it, so a request that comes right after can slip through.
  await page.route(pattern, (route) => released.then(() => route.continue()));
  await page.goto(url);
  const hold = () => {
    let release;
    released = new Promise((resolve) => (release = resolve));
    return release;
  };
  return { page, hold };
}

/** Waits until `read` gives `expected`. */
export async function becomes(read, expected) {
  for (const deadline = Date.now() + 20_000; ; await new Promise((resolve) => setTimeout(resolve, 25))) {
    try {
      return assert.deepEqual(await read(), expected);
    } catch (error) {
      if (Date.now() > deadline) throw error;
    }
  }
}

/** Waits until a page that follows its text has been through a whole turn of its loop, from now on. */
export async function nextPoll(page) {
  // Each turn ends by setting the timer for the next, with the `INTERVAL_MS` of follow.js.
  const turns = await page.evaluateHandle(() => {
    const [later, turns] = [window.setTimeout, { ended: 0 }];
    window.setTimeout = (act, delay) => {
      if (delay === 750) turns.ended += 1;
      return later(act, delay);
    };
    return turns;
  });
  await page.waitForFunction(({ ended }) => ended >= 2, turns);
}

export const marks = (page, expected) => becomes(async () => (await page.locator("mark").allTextContents()).join(""), expected);
export const hash = (page) => new URL(page.url()).hash;
export const number = (page, line) => page.locator(`.row > a[href="#L${line}"]`).first();

/** The numbers of the lines that are on the screen, below the bar. */
export function linesInView(page) {
  return page.evaluate(() => {
    const top = document.querySelector("header").getBoundingClientRect().bottom;
    const isInView = (box) => box.bottom > top + 1 && box.top < innerHeight;
    const rows = [...document.querySelectorAll(".row")].filter((row) => isInView(row.getBoundingClientRect()));
    return rows.map((row) => Number(row.firstChild.textContent));
  });
}

export const shows = (page, line) => becomes(async () => (await linesInView(page)).includes(line), true);

/** Uses the copy menu, and gives what is then on the clipboard. */
export async function copied(page, kind, reader = page) {
  await page.evaluate(() => document.querySelector("#status").replaceChildren());
  if (kind !== "passage") await page.getByLabel("More to copy").click();
  await page.locator(`[data-copy=${kind}]`).click();
  if (kind === "embed") await page.getByRole("button", { name: "Copy code" }).click();
  await page.getByText(/ copied$/).waitFor();
  await reader.bringToFront();
  return reader.evaluate(() => navigator.clipboard.readText());
}

/** Selects from the start of one piece of text to the end of another. */
export function select(page, from, to = from) {
  return page.evaluate(([from, to]) => {
    const walker = document.createTreeWalker(document.querySelector("#rows"), NodeFilter.SHOW_TEXT);
    const nodes = [];
    while (walker.nextNode()) if (walker.currentNode.parentElement.closest(".text")) nodes.push(walker.currentNode);
    const [start, end] = [from, to].map((text) => nodes.find((node) => node.data.includes(text)));
    getSelection().setBaseAndExtent(start, start.data.indexOf(from), end, end.data.indexOf(to) + to.length);
  }, [from, to]);
}

/** Drags the mouse from one `[x, y]` to another. */
export async function drag(page, from, to) {
  await page.mouse.move(...from);
  await page.mouse.down();
  await page.mouse.move(...to, { steps: 4 });
  await page.mouse.up();
}

/** Types in place of what a field holds. In Firefox `fill` sets it from a script, after which no `change` event comes. */
export async function typeOver(field, text) {
  await field.selectText();
  await field.pressSequentially(text);
}

/** Opens a page of another site, with this HTML in it. */
export const host = async (body, options) =>
  open(await site((_, response) => response.setHeader("Content-Type", "text/html; charset=utf-8").end(`<!doctype html>${body}`)), options);
export const frameOf = (page, index = 0) => page.frames()[index + 1];
export const heightOf = (page, index = 0) => page.locator("iframe").nth(index).evaluate((frame) => frame.clientHeight);
export const clipboard = (page) => page.evaluate(() => navigator.clipboard.readText());

/** Fails if axe finds a fault in a page as it stands, or had no contrast to measure. */
export async function assertAccessible(page) {
  await page.evaluate(axe.source);
  const { violations, passes } = await page.evaluate(() => window.axe.run({ iframes: false }));
  assert.deepEqual(violations.map(({ id, nodes }) => `${page.url()} ${id} ${nodes[0].html} ${nodes[0].failureSummary}`), []);
  assert(passes.some(({ id }) => id === "color-contrast"));
}
