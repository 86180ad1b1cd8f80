// Moving and choosing with the keyboard and by touch, and the controls around the filter.

import assert from "node:assert/strict";
import test from "node:test";
import { skipInFirefox } from "./browsers.js";
import { base, becomes, hash, lines, linesInView, marks, number, open, put, select, shows } from "./support.js";

const PHONE = { viewport: { width: 360, height: 640 }, hasTouch: true, isMobile: true };
const TAPS = skipInFirefox("the driver cannot tap");
const url = put("long.txt", lines(1, 5000));
const hashBecomes = (page, expected) => becomes(() => hash(page), expected);

test("PageDown and the space bar skip no line, also under a notice", async () => {
  const page = await open(`${url}?L1;length=1`, { viewport: { width: 700, height: 625 } });
  await page.getByRole("alert").waitFor();
  for (const key of ["PageDown", "Space", "PageDown"]) {
    const before = await linesInView(page);
    await page.keyboard.press(key);
    await becomes(async () => (await linesInView(page))[0] > before[0] + 15, true);
    assert((await linesInView(page))[0] < before.at(-1));
  }
});

test("go to takes a range however it is written, and guesses no line", async () => {
  const page = await open(url);
  const go = async (typed) => {
    await page.getByLabel("Go to line").fill(typed);
    await page.keyboard.press("Enter");
  };
  for (const [typed, expected] of [["11 20", "L11-L20"], ["12,20", "L12-L20"], ["13..20", "L13-L20"], ["1,120", "L1120"], ["1,120-1,130", "L1120-L1130"]]) {
    await go(typed);
    await hashBecomes(page, `#${expected}`);
  }
  await shows(page, 1120);
  for (const [typed, hint] of [["20-11", "11-20"], ["0", "numbered from 1"], ["120,135", "120..135 for the range"], ["95,105", "95..105"], ["1 2 3", "Type a line"]]) {
    await go(typed);
    await page.locator("#status").getByText(hint).waitFor();
    assert.equal(hash(page), "#L1120-L1130");
  }
});

test("two taps make a range, and a third starts again", TAPS, async () => {
  const page = await open(`${url}#L1`, PHONE);
  await marks(page, "line 1\n");
  for (const [line, first, last] of [[3, 3, 3], [6, 3, 6], [9, 9, 9]]) {
    await number(page, line).tap();
    await marks(page, lines(first, last));
  }
});

test("Ctrl-click takes a line out of a range", async () => {
  const page = await open(`${url}#line=2,7&char=51,60`);
  await marks(page, `${lines(3, 7)}ne 8\nline`);
  await number(page, 5).click({ modifiers: ["Control"] });
  await hashBecomes(page, "#line=2,4&line=5,7&char=51,60");
  await number(page, 8).click({ modifiers: ["Control"] });
  await hashBecomes(page, "#line=2,4&line=5,7&char=56,60");
});

test("a long range and selected words are extended, not thrown away", async () => {
  const long = await open(`${url}#L10-L4000`);
  await shows(long, 10);
  await long.keyboard.press("J");
  await hashBecomes(long, "#line=9,4001");
  await shows(long, 4001);
  for (const [act, expected] of [[(page) => page.keyboard.press("J"), "#line=11,14"], [(page) => page.keyboard.press("j"), "#line=13,14"], [(page) => number(page, 20).click({ modifiers: ["Shift"] }), "#line=11,20"]]) {
    const page = await open(url);
    await page.locator(".live").waitFor();
    await select(page, "ne 12", "line 13");
    await act(page);
    await hashBecomes(page, expected);
  }
});

test("the filter outlasts a change of charset or line endings, and its limits are named", TAPS, async () => {
  const page = await open(url, PHONE);
  await page.getByRole("button", { name: "Filter" }).tap();
  await page.getByRole("searchbox").fill("e 499");
  await page.getByRole("button", { name: "Filter" }).tap();
  await page.getByText("11 matching lines").waitFor();
  for (const change of [() => page.getByLabel("Charset").selectOption("KOI8-R"), () => page.getByLabel("Only LF ends a line").click()]) {
    await page.getByText("View", { exact: true }).tap();
    await Promise.all([page.waitForEvent("load"), change()]);
    await becomes(async () => [await page.getByRole("searchbox").inputValue(), await page.locator(".row").count()], ["e 499", 11]);
  }
  await page.locator("#around").fill("1001");
  await page.locator("#around").blur();
  await page.getByText("from 0 to 1,000").waitFor();
  assert.equal(await page.locator("#around").inputValue(), "0");
  await page.getByRole("searchbox").fill("(");
  await page.getByLabel("Regular expression").tap();
  await page.getByRole("alert").getByText(/^The regular expression breaks.*turn off the \.\* button/).waitFor();
});

test("a reload shows the charset and line endings that are in force, and not what was last chosen", async () => {
  const page = await open(url);
  // This is how a page stands that Back has returned to.
  await page.evaluate(() => addEventListener("change", (event) => event.stopPropagation(), { capture: true }));
  await page.getByText("View", { exact: true }).click();
  await page.locator("#charset").selectOption("KOI8-R");
  await page.locator("#only-lf").check();
  await Promise.all([page.waitForEvent("load"), page.evaluate(() => location.reload())]);
  assert.deepEqual([await page.locator("#charset").inputValue(), await page.locator("#only-lf").isChecked()], ["", false]);
});

test("back and forward across a change of charset show the text as each address names it", async () => {
  const page = await open(`${put("back.txt", "é\n")}#L1`);
  await page.getByText("View", { exact: true }).click();
  await Promise.all([page.waitForEvent("load"), page.locator("#charset").selectOption("windows-1252")]);
  await marks(page, "Ã©\n");
  for (const [step, text] of [[-1, "é\n"], [1, "Ã©\n"]]) {
    await Promise.all([page.waitForEvent("load"), page.evaluate((step) => history.go(step), step)]);
    await marks(page, text);
  }
});

test("a pattern that is refused leaves the search and the link as they were", async () => {
  const page = await open(put("call.txt", "a\nfoo(1)\nb\n"));
  await page.getByRole("searchbox").fill("foo(");
  await page.keyboard.press("Enter");
  await hashBecomes(page, "#line=1,2");
  await page.getByLabel("Regular expression").click();
  await page.getByRole("alert").waitFor();
  assert.equal(hash(page), "#line=1,2");
  await number(page, 3).click();
  await marks(page, "b\n");
});

test("a match far along a line is brought into view, in the filter and from it", async () => {
  const isSeen = (page) => page.locator(".match").evaluateAll((all) => all.map((match) => match.getBoundingClientRect()).some((box) => box.left >= 0 && box.right < innerWidth && box.top > 0 && box.bottom < innerHeight));
  for (const length of [600, 50_000]) {
    const page = await open(`${put("wide.txt", `a\n${"word ".repeat(length)}NEEDLE\nb\n`)}?wrap=${Number(length > 600)}`);
    await page.getByRole("searchbox").fill("NEEDLE");
    await page.getByRole("button", { name: "Filter" }).click();
    await page.getByText("1 matching line").waitFor();
    await becomes(() => isSeen(page), true);
    await page.locator(".match").click();
    await page.getByText("1 of 1").waitFor();
    await becomes(() => isSeen(page), true);
  }
});

test("listings and error pages have the theme that was chosen", async () => {
  const page = await open(url);
  await page.getByText("View", { exact: true }).click();
  await page.getByLabel("Theme").selectOption("dark");
  for (const target of ["/", "/missing.txt"]) {
    await page.goto(base + target);
    assert.equal(await page.evaluate(() => getComputedStyle(document.body).backgroundColor), "rgb(20, 23, 28)");
  }
});
