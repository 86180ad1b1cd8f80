// What is marked, and what is copied, is what the reader chose: also in a file that has changed.

import assert from "node:assert/strict";
import test from "node:test";
import { isFirefox } from "./browsers.js";
import { becomes, clipboard, copied, hash, lines, linesInView, marks, number, open, put, select, shows } from "./support.js";

const text = lines(1, 300);
const shifted = `${"new\n".repeat(5)}${text}`;

async function withLinesChosen(name) {
  const page = await open(put(name, text));
  await number(page, 11).click();
  await number(page, 20).click({ modifiers: ["Shift"] });
  await marks(page, lines(11, 20));
  return page;
}

async function assertCleared(page) {
  await page.getByRole("alert").getByText("no longer at that place").waitFor();
  await marks(page, "");
  assert.equal(hash(page), "");
}

async function chooseCharset(page, charset) {
  await page.getByText("View", { exact: true }).click();
  await page.locator("#charset").selectOption(charset);
}

/** The text that a copied link gives. */
const sliceOf = async (link) => (await fetch(link.replace("#", "?"))).text();

test("chosen lines are not marked on other words after the file has changed", async () => {
  const loadNewVersion = async (page) => {
    await page.locator("[data-copy=passage]").click();
    await page.getByRole("button", { name: "Load the new version" }).click();
  };
  const goBack = async (page) => {
    await page.evaluate(() => (location.hash = "L1"));
    await marks(page, "new\n");
    await page.goBack();
  };
  for (const act of [loadNewVersion, goBack, (page) => page.reload(), (page) => chooseCharset(page, "windows-1250")]) {
    const page = await withLinesChosen("shifted.txt");
    put("shifted.txt", shifted);
    await act(page);
    await assertCleared(page);
  }
});

test("they stay marked while they have their words, and a typed link names positions", async () => {
  const page = await withLinesChosen("kept.txt");
  put("kept.txt", text.replace("line 200\n", ""));
  await page.reload();
  await marks(page, lines(11, 20));

  const typed = await open(`${put("typed.txt", text)}#L11-L20`);
  await marks(typed, lines(11, 20));
  put("typed.txt", shifted);
  await typed.reload();
  await marks(typed, lines(6, 15));
});

test("a search hit, or a line opened from the filter, is not marked on other words", async () => {
  const searched = await open(put("searched.txt", text));
  await searched.locator("#needle").fill("line 150");
  await searched.keyboard.press("Enter");
  await becomes(() => hash(searched), "#line=149,150");
  const filtered = await open(`${put("searched.txt", text)}?find=line 150&matches=only`);
  put("searched.txt", shifted);
  await searched.reload();
  await assertCleared(searched);
  await filtered.locator(".live .row").click();
  await filtered.getByRole("alert").getByText("no longer at that place").waitFor();
  assert.equal(hash(filtered), "");
});

test("selected characters are not marked in a charset that counts them otherwise", async () => {
  const page = await open(put("accents.txt", "été à Noël\nthe chosen words and others\n"));
  await select(page, "chosen words");
  await marks(page, "chosen words");
  await chooseCharset(page, "windows-1252");
  await assertCleared(page);
});

test("a selection that is released on the bar, or above it, is what looks selected", async () => {
  // In Firefox the driver cannot move the mouse out of the page.
  for (const y of isFirefox ? [15, 50] : [15, 50, -5]) {
    const page = await open(`${put("dragged.txt", text)}#L120`);
    await marks(page, "line 120\n");
    const row = await number(page, 119).boundingBox();
    await page.mouse.move(500, row.y + row.height / 2);
    await page.mouse.down();
    await page.mouse.move(300, y, { steps: 5 });
    await page.mouse.up();
    const [top] = await linesInView(page);
    const slice = await sliceOf(await copied(page, "plain"));
    // A row of which only a sliver shows is left out.
    assert([top, top + 1].some((first) => `${slice}\n` === lines(first, 119)), `${slice} under line ${top}`);
  }
});

test("a selection may be longer than the rows that are loaded", async () => {
  const url = put("long.txt", lines(1, 20_000));
  for (const isDragged of [true, false]) {
    const page = await open(`${url}#L3`);
    await marks(page, "line 3\n");
    const start = await number(page, 10).boundingBox();
    await page.mouse.move(500, start.y + start.height / 2);
    await page.mouse.down();
    if (isDragged) await page.mouse.move(500, 400, { steps: 3 });
    else await page.mouse.up();
    await becomes(async () => {
      await page.evaluate(() => scrollBy(0, Math.min(document.querySelector(".window:last-child").getBoundingClientRect().bottom - innerHeight, 30_000)));
      if (isDragged) await page.mouse.move(500, 300, { steps: 2 });
      if (isDragged) await page.mouse.move(500, 400, { steps: 2 });
      return (await linesInView(page))[0] > 9000;
    }, true);
    const last = (await linesInView(page))[10];
    const end = await number(page, last).boundingBox();
    await page.mouse.move(500, end.y + end.height / 2, { steps: 2 });
    if (!isDragged) {
      await page.keyboard.down("Shift");
      await page.mouse.down();
    }
    await page.mouse.up();
    await page.keyboard.up("Shift");
    assert.equal(await sliceOf(await copied(page, "passage")), `\n${lines(11, last).trimEnd()}`);
  }
});

test("nothing is copied in the place of a link that has failed", async () => {
  const page = await open(`${put("failed.txt", text)}#L100;length=1`);
  await shows(page, 100);
  await page.evaluate(() => navigator.clipboard.writeText("before"));
  for (const kind of ["plain", "text", "curl", "embed"]) {
    await page.getByLabel("More to copy").click();
    await page.locator(`[data-copy=${kind}]`).click();
    await page.getByText("nothing to copy").waitFor();
  }
  assert.equal(await clipboard(page), "before");
  await page.keyboard.press("Escape");
  await becomes(() => hash(page), "");
  assert.equal(await copied(page, "passage"), page.url());
});
