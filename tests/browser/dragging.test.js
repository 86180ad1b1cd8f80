// Selecting with the mouse, where browsers differ most.

import assert from "node:assert/strict";
import test from "node:test";
import { becomes, clipboard, drag, hash, lines, linesInView, marks, number, open, put } from "./support.js";

const notes = put("notes.txt", lines(1, 300));
/** With this, Firefox splits a selection at each line number, as its older versions always do. */
const SPLITTING = { firefoxPreferences: { "dom.selection.exclude_non_selectable_nodes": true } };

/** The point before a line's first character, and one past its last. */
async function endsOf(page, line) {
  const { x, y } = await number(page, line).locator("+ .text").boundingBox();
  return { start: [x + 1, y + 10], end: [x + 300, y + 10] };
}

/** Drags from the start of one line to the end of another. */
const dragOver = async (page, first, last) => drag(page, (await endsOf(page, first)).start, (await endsOf(page, last)).end);

async function assertCopies(page, expected) {
  await page.keyboard.press("ControlOrMeta+c");
  await becomes(() => clipboard(page), expected);
}

test("a drag with Ctrl adds a range, before or after the last", async () => {
  const page = await open(notes);
  await dragOver(page, 3, 4);
  await marks(page, "line 3\nline 4");
  for (const [line, marked] of [[7, "line 3\nline 4line 7"], [1, "line 1line 3\nline 4line 7"]]) {
    await page.keyboard.down("ControlOrMeta");
    await dragOver(page, line, line);
    await page.keyboard.up("ControlOrMeta");
    await marks(page, marked);
    await assertCopies(page, `line ${line}`);
  }
  assert.equal(hash(page), "#char=14,27&char=42,48&char=0,6");
});

test("a drag that ends on a line number selects up to the start of that line", async () => {
  const page = await open(notes);
  await drag(page, (await endsOf(page, 9)).end, [20, (await endsOf(page, 3)).start[1]]);
  await marks(page, lines(3, 9).trimEnd());
});

test("a drag can start on the label of a control character", async () => {
  const page = await open(put("bell.txt", "ring\x07 twice\n"));
  const { x, y, height } = await page.locator(".invisible").boundingBox();
  await drag(page, [x + 4, y + height / 2], (await endsOf(page, 1)).end);
  await marks(page, "\x07 twice");
});

test("a selection that the browser splits is linked and copied whole", async () => {
  const page = await open(`${notes}#L120`, SPLITTING);
  await marks(page, "line 120\n");
  await dragOver(page, 122, 125);
  await marks(page, lines(122, 125).trimEnd());
  await assertCopies(page, lines(122, 125).trimEnd());

  await drag(page, (await endsOf(page, 119)).end, [300, 15]);
  const [top] = await linesInView(page);
  // A row of which only a sliver shows is left out.
  const expected = [top, top + 1].map((first) => lines(first, 119).trimEnd());
  await becomes(async () => expected.includes((await page.locator("mark").allTextContents()).join("")), true);

  const embed = await open(`${notes}?format=embed&L1-L9`, SPLITTING);
  await dragOver(embed, 2, 5);
  await assertCopies(embed, lines(2, 5).trimEnd());
});
