// Themes, phones, the keyboard and accessibility.

import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import test from "node:test";
import { skipInFirefox } from "./browsers.js";
import { assertAccessible, base, becomes, clipboard, copied, hash, lines, marks, open, openWithHold, put, root, shows } from "./support.js";

const notes = put("docs/notes.txt", `\n${"a long line ".repeat(40)}\n${lines(3, 200)}`);
const foregrounds = [2, 30, 31, 32, 33, 34, 35, 36, 37, 90, 97];
const palette = put("palette.log", [49, 49, 40, 41, 42, 43, 44, 45, 46, 47].map((back) => `${foregrounds.map((fore) => `\x1b[0;${fore};${back}mword`).join(" ")}\x1b[0m\n`).join(""));

for (const colorScheme of ["light", "dark"]) {
  test(`axe finds no fault in any page in the ${colorScheme} theme`, async () => {
    const pages = [`${notes}?line=2,4&char=5;length=2160`, `${notes}?line=9,1`, `${notes}?L4&L9&format=embed&context=1`, `${palette}?L1`, `${base}/`, `${base}/docs/`, `${base}/missing`];
    for (const url of pages) {
      const page = await open(url, { colorScheme });
      for (const menu of [null, ...(await page.locator("summary").all())]) {
        await menu?.click();
        await assertAccessible(page);
      }
    }
  });
}

test("wrapping and the theme can be switched, and are remembered", async () => {
  const page = await open(notes, { colorScheme: "light" });
  const state = () => page.evaluate(() => [document.documentElement.scrollWidth > innerWidth, getComputedStyle(document.body).backgroundColor]);
  assert.deepEqual(await state(), [false, "rgb(255, 255, 255)"]);
  await page.getByText("View", { exact: true }).click();
  await page.getByLabel("Wrap long lines").uncheck();
  await page.locator("#theme").selectOption("dark");
  await page.reload();
  assert.deepEqual(await state(), [true, "rgb(20, 23, 28)"]);
});

test("nothing overflows a phone, and the text gets most of its screen", async () => {
  for (const url of [`${notes}?line=2,4;length=2160`, `${base}/`, `${notes}?L2&format=embed`]) {
    const page = await open(url, { viewport: { width: 320, height: 640 } });
    const [width, bar] = await page.evaluate(() => [document.documentElement.scrollWidth, document.querySelector("header").offsetHeight]);
    assert(width <= 320 && bar < 110, `${url}: ${width} wide, with a bar of ${bar}`);
  }
});

test("a range can be reached, picked, copied and cleared with the keyboard alone", async () => {
  const page = await open(notes);
  await page.keyboard.press("g");
  await page.keyboard.type("150\n");
  await marks(page, "line 150\n");
  for (const key of ["j", "Shift+J", "Shift+J"]) await page.keyboard.press(key);
  await marks(page, lines(151, 153));
  await page.keyboard.press("y");
  await page.getByText("Link copied").waitFor();
  assert.match(await clipboard(page), /#line=150,153;passage=/);
  await page.keyboard.press("Escape");
  await marks(page, "");
  assert.equal(hash(page), "");
  await page.keyboard.press("Home");
  await shows(page, 1);
});

test("an empty first line is shown, and bidi overrides are labelled and reorder nothing", async () => {
  const page = await open(`${put("tricky.txt", "\nab\u202ecd\x07\0e")}#char=4,9`);
  await marks(page, "cd\x07␀e");
  const { height } = await page.locator(".row").first().boundingBox();
  assert.equal(height, 20);
  await becomes(() => page.locator(".invisible").evaluateAll((all) => all.map((it) => it.offsetWidth > 10 && it.dataset.label)), ["U+202E", "BEL", "NUL"]);
  const [c, d] = await page.locator("mark").evaluate((mark) =>
    [0, 1].map((offset) => {
      const range = new Range();
      range.setStart(mark.firstChild, offset);
      range.setEnd(mark.firstChild, offset + 1);
      return range.getBoundingClientRect().left;
    }),
  );
  assert(c < d);
});

test("? shows the keys, and closing that leaves the highlight", async () => {
  const page = await open(`${notes}?L4`);
  await page.keyboard.press("?");
  await page.getByRole("dialog", { name: "Keyboard shortcuts" }).getByText("Copy the link").waitFor();
  await assertAccessible(page);
  await page.keyboard.press("j");
  await page.keyboard.press("Escape");
  await page.getByRole("dialog").waitFor({ state: "hidden" });
  await page.keyboard.press("j");
  await marks(page, "line 5\n");
});

test("select-all and copy take the whole text under a Cyrillic layout too", async () => {
  const page = await open(put("long.txt", lines(1, 5000)));
  const press = (key, code) => page.evaluate((init) => document.body.dispatchEvent(new KeyboardEvent("keydown", init)), { key, code, ctrlKey: true, bubbles: true, cancelable: true });
  await page.locator("#text").click();
  await press("ф", "KeyA");
  await becomes(() => page.locator(".ranges").textContent(), "lines 1–5,000");
  await press("с", "KeyC");
  await becomes(() => clipboard(page), lines(1, 5000));
});

test("copied text has colour codes only while they are shown", async () => {
  const text = "\x1b[1;31mERROR\x1b[0m disk full\n";
  const page = await open(`${put("coloured.log", text)}?L1`);
  assert.equal(await copied(page, "text"), "ERROR disk full\n");
  await page.getByText("View", { exact: true }).click();
  await page.getByLabel("Raw colour codes").check();
  assert.equal(await copied(page, "text"), text);
});

test("a toast goes when its cause does", async () => {
  const page = await open(put("toast.log", lines(1, 200)));
  // Time alone must not take it away here.
  await page.evaluate(() => {
    const later = window.setTimeout;
    window.setTimeout = (act, delay) => (delay > 2500 ? 0 : later(act, delay));
  });
  const toast = (pattern) => becomes(async () => pattern.test(await page.locator("#status").textContent()), true);
  await page.locator("#needle").fill("nothing");
  await page.keyboard.press("Enter");
  await toast(/^No line matches/);
  await page.keyboard.press("Backspace");
  await toast(/^$/);

  await page.locator("#follow").click();
  await shows(page, 200);
  await page.getByText("Following").waitFor();
  await page.evaluate(() => scrollTo(0, 0));
  await toast(/^Paused/);
  await page.evaluate(() => scrollTo(0, 1e6));
  await toast(/^$/);
  fs.rmSync(path.join(root, "toast.log"));
  await toast(/no text/);
  put("toast.log", lines(1, 3));
  await toast(/^$/);
});

test("a print says which lines it holds, keeps the highlight, wraps, and leaves the reader's place", skipInFirefox("the driver cannot emulate print media"), async () => {
  const page = await open(`${put("print.txt", `${lines(1, 3000)}${"wide ".repeat(200)}\n${lines(3002, 5000)}`)}?wrap=0#L3000`, { colorScheme: "dark" });
  await marks(page, "line 3000\n");
  await page.evaluate(() => dispatchEvent(new Event("beforeprint")));
  await page.emulateMedia({ media: "print" });
  const numbers = (await page.locator(".row:visible > a").allTextContents()).map((number) => Number(number).toLocaleString("en"));
  assert.equal(await page.locator("#printed").innerText(), `This copy holds lines ${numbers[0]}–${numbers.at(-1)} of the text.`);
  assert(numbers.slice(0, 30).includes("3,000"));
  const look = await page.locator("mark").evaluate((mark) => {
    const { printColorAdjust, backgroundColor } = getComputedStyle(mark);
    return [printColorAdjust, backgroundColor, document.documentElement.scrollWidth <= innerWidth];
  });
  assert.deepEqual(look, ["exact", "rgb(255, 241, 184)", true]);
  await page.emulateMedia({ media: "screen" });
  await page.evaluate(() => dispatchEvent(new Event("afterprint")));
  await shows(page, 3000);
});

test("a real print leaves the reader's place", async () => {
  const page = await open(`${put("printed.txt", lines(1, 5000))}#L3000`);
  await becomes(() => page.locator(".window").count(), 2);
  await page.pdf({ pageRanges: "1" });
  await page.getByText(/^lines 2,98\d–/).waitFor({ state: "attached" });
  await becomes(() => page.locator(".unprinted").count(), 0);
  await shows(page, 3000);
});

test("lines that arrive during a print wait until it is over", async () => {
  const { page, hold } = await openWithHold(put("late.txt", lines(1, 5000)), /window=to/);
  const release = hold();
  await Promise.all([page.waitForRequest(/window=to/), page.evaluate(() => (location.hash = "L3000"))]);
  await page.evaluate(() => dispatchEvent(new Event("beforeprint")));
  release();
  await page.evaluate(() => import(document.querySelector("script").src.replace("viewer.js", "view.js")).then((view) => view.settled()));
  const windows = () => page.locator(".window").count();
  assert.equal(await windows(), 1);
  await page.evaluate(() => dispatchEvent(new Event("afterprint")));
  await becomes(windows, 2);
});

test("names in a listing look like links", async () => {
  const page = await open(`${base}/docs/`);
  const look = await page.getByRole("link", { name: "notes.txt" }).evaluate((link) => [getComputedStyle(link).textDecorationLine, getComputedStyle(link).color]);
  assert.deepEqual(look, ["underline", "rgb(11, 87, 194)"]);
});
