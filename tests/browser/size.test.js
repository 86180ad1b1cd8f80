// Texts of any size.

import assert from "node:assert/strict";
import test from "node:test";
import { becomes, lines, linesInView, marks, open, openWithHold, put, shows } from "./support.js";

const LINES = 14_000_000;
const huge = put("huge.log", `${"ok\n".repeat(LINES - 1)}the end\n`);
const medium = put("medium.log", lines(1, 20_000));

const nodes = (page) => page.evaluate(() => document.evaluate("count(//node())", document).numberValue);
const scrollTo = (page, share) => page.evaluate((share) => window.scrollTo(0, document.documentElement.scrollHeight * share), share);

test("the top of a huge text shows before it is indexed, and the scrollbar reaches its last line", async () => {
  const page = await open(huge);
  await shows(page, 1);
  const { indexed, bytes } = await (await fetch(`${huge}?format=progress`)).json();
  assert(indexed < bytes / 20);
  await scrollTo(page, 1);
  await shows(page, LINES);
  await scrollTo(page, 0.5);
  await becomes(async () => Math.round((await linesInView(page))[0] / 500_000), 14);
  await scrollTo(page, 0);
  await shows(page, 1);
});

test("dragging the scrollbar's thumb to the bottom reaches the last line, and back the first", async () => {
  const page = await open(huge);
  // Chromium takes one move of the thumb in each frame, and drops the others.
  const dragTo = async (y) => {
    await page.mouse.move(1092, y, { steps: 4 });
    await page.evaluate(() => new Promise((resolve) => requestAnimationFrame(() => requestAnimationFrame(resolve))));
    await page.mouse.move(1093, y);
  };
  await page.mouse.move(1093, 24);
  await page.mouse.down();
  for (const [ys, line] of [[[30, 200, 350, 500, 670, 699], LINES], [[600, 300, 28, 0], 1]]) {
    for (const y of ys) {
      await dragTo(y);
      await becomes(async () => (await linesInView(page)).length > 20, true);
    }
    await shows(page, line);
  }
  await dragTo(350);
  await becomes(async () => Math.round((await linesInView(page))[0] / 1e6), 7);
  const held = await linesInView(page);
  await page.mouse.up();
  assert.deepEqual(await linesInView(page), held);
});

test("Back and a reload return to where the reader was", async () => {
  const page = await open(medium);
  await page.evaluate(() => scrollBy(0, 8000));
  await page.locator('a[href="#L410"]').click();
  await marks(page, "line 410\n");
  for (const step of [() => page.goBack(), () => page.reload()]) {
    await step();
    await marks(page, "");
    await shows(page, 410);
  }
});

test("scrolling loads windows without a jump or a gap, and drops far ones", async () => {
  const page = await open(`${medium}#L10000`);
  await shows(page, 10_000);
  let [top] = await linesInView(page);
  for (const step of [...Array(60).fill(50), ...Array(80).fill(-50)]) {
    await page.evaluate((pixels) => scrollBy(0, pixels), step * 20);
    top += step;
    await becomes(async () => (await linesInView(page)).slice(0, 25), Array.from({ length: 25 }, (_, n) => top + n));
    assert((await nodes(page)) < 20_000);
  }
});

test("go to line takes a number or a range, and clamps", async () => {
  const page = await open(medium);
  for (const [typed, line] of [["12,345", 12_345], ["700-702", 700], ["99999999", 20_000]]) {
    await page.getByLabel("Go to line").fill(typed);
    await page.keyboard.press("Enter");
    await shows(page, line);
  }
});

test("a huge line and a huge range stay small in the page", async () => {
  const page = await open(`${put("line.txt", `${"x".repeat(20e6)}needle${"y".repeat(1e6)}`)}#char=20000000,20000006`);
  await marks(page, "needle");
  await becomes(() => page.locator("mark").evaluate((mark) => mark.getBoundingClientRect().bottom < innerHeight), true);
  assert((await page.locator("#rows").textContent()).length < 1 << 20);
  await page.goto(`${huge}?line=1000,1001000`);
  await shows(page, 1001);
  assert((await nodes(page)) < 20_000);
});

test("a long wait shows progress", async () => {
  const { page, hold } = await openWithHold(medium, /window=end/);
  const release = hold();
  await page.keyboard.press("End");
  await page.getByRole("progressbar").waitFor();
  release();
  await shows(page, 20_000);
  await page.getByRole("progressbar").waitFor({ state: "hidden" });
});

test("two versions of a file are never stitched together, even if it grew too", async () => {
  const text = lines(1, 500_000);
  for (const changed of [text.toUpperCase(), `${text.replace(lines(10_900, 11_100), (part) => part.toUpperCase())}more\n`]) {
    const page = await open(`${put("changing.log", text)}#L10000`);
    await becomes(() => page.locator(".window").count(), 2);
    put("changing.log", changed);
    await page.evaluate(() => scrollBy(0, 19_000));
    await page.getByRole("alert").getByText("earlier version").waitFor();
    assert.doesNotMatch(await page.locator("#rows").textContent(), /LINE/);
    await page.getByRole("button", { name: "Load the new version" }).click();
    await page.getByText("LINE 10999").waitFor({ state: "attached" });
  }
});
