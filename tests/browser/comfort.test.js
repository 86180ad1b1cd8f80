// Themes, phones, the keyboard and accessibility.

import assert from "node:assert/strict";
import test from "node:test";
import axe from "axe-core";
import { base, becomes, hash, lines, marks, open, put, shows } from "./support.js";

const notes = put("docs/notes.txt", `\n${"a long line ".repeat(40)}\n${lines(3, 200)}`);
const foregrounds = [2, 30, 31, 32, 33, 34, 35, 36, 37, 90, 97];
const palette = put("palette.log", [49, 49, 40, 41, 42, 43, 44, 45, 46, 47].map((back) => `${foregrounds.map((fore) => `\x1b[0;${fore};${back}mword`).join(" ")}\x1b[0m\n`).join(""));

for (const colorScheme of ["light", "dark"]) {
  test(`axe finds no fault in any page in the ${colorScheme} theme`, async () => {
    const pages = [`${notes}?line=2,4&char=5;length=2160`, `${notes}?line=9,1`, `${notes}?L4&L9&format=embed&context=1`, `${palette}?L1`, `${base}/`, `${base}/docs/`, `${base}/missing`];
    for (const url of pages) {
      const page = await open(url, { colorScheme });
      await page.evaluate(axe.source);
      for (const menu of [null, ...(await page.locator("summary").all())]) {
        await menu?.click();
        const { violations, passes } = await page.evaluate(() => window.axe.run());
        assert.deepEqual(violations.map(({ id, nodes }) => `${url} ${id} ${nodes[0].html} ${nodes[0].failureSummary}`), []);
        assert(passes.some(({ id }) => id === "color-contrast"));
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
    assert(width <= 320 && bar < 170, `${url}: ${width} wide, with a bar of ${bar}`);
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
  assert.match(await page.evaluate(() => navigator.clipboard.readText()), /#line=150,153;passage=/);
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
