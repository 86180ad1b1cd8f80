// Source code in the viewer and the embed: colours, wrapping, and what is copied.

import assert from "node:assert/strict";
import test from "node:test";
import { assertAccessible, becomes, clipboard, copied, hash, marks, open, put, select } from "./support.js";

const source = `// A comment
pub struct Point;
fn length() -> &str { "😀 text" + 12 }
`;
/** Each has a word to edit. */
const samples = {
  "a.rs": source,
  "a.html": `<p id="a">The first line</p>\n<p>Point</p>\n<p>The last line</p>\n`,
  "a.diff": "--- a/first.txt\n+++ b/first.txt\n@@ -1,2 +1,2 @@\n-removed Point\n+added a line\n",
};

for (const colorScheme of ["light", "dark"]) {
  test(`every colour can be read in the ${colorScheme} theme, also in a highlight and an edited passage`, async () => {
    const classes = new Set();
    for (const [name, text] of Object.entries(samples)) {
      const pinned = (await fetch(`${put(name, text)}?line=0,&pin=passage`)).headers.get("Text-Fragment");
      const url = put(name, text.replace("Point", "Place"));
      for (const query of ["", "line=0,", pinned, "format=embed&line=0,"]) {
        const page = await open(`${url}?${query}`, { colorScheme });
        for (const name of await page.locator("[class^=hl-]").evaluateAll((all) => all.map((token) => token.className))) classes.add(name);
        assert.equal((await page.locator(".row.edited").count()) > 0, query === pinned);
        await assertAccessible(page);
      }
    }
    assert.equal(classes.size, 11, [...classes].join());
  });
}

test("a selection across coloured tokens links to and copies exactly its characters", async () => {
  const page = await open(put("selected.rs", source));
  await select(page, "ngth", "😀 te");
  const [text, start] = ['ngth() -> &str { "😀 te', source.indexOf("ngth")];
  await marks(page, text);
  assert.equal(hash(page), `#char=${start},${start + [...text].length}`);
  await page.keyboard.press("Control+c");
  assert.equal(await clipboard(page), text);
  assert.equal(await copied(page, "text"), text);
});

test("windows that are loaded later keep the language, and know that they are inside a comment", async () => {
  const page = await open(`${put("comment.txt", `/*\n${"return 1;\n".repeat(4000)}*/ return 2;\n`)}?lang=c`);
  await page.keyboard.press("End");
  await becomes(() => page.locator(".hl-keyword").allTextContents(), ["return"]);
  assert.equal(await page.locator(".row:nth-last-child(2) .hl-comment").textContent(), "return 1;");
});

test("on a phone, code in an embed scrolls under its numbers, and wrapped lines hang under their start", async () => {
  const url = `${put("wide.py", `def a():\n\t\treturn [${"element, ".repeat(20)}]\n`)}?format=embed`;
  const viewport = { width: 360, height: 640 };
  const scrolling = await open(url, { viewport });
  await scrolling.locator("#excerpt").evaluate((excerpt) => excerpt.scrollBy(500, 0));
  const [number, text] = await Promise.all([".row:last-child > a", ".row:last-child .text"].map((part) => scrolling.locator(part).boundingBox()));
  assert.deepEqual([number.x, text.height, text.x < -400], [1, 20, true]);

  const wrapping = await open(`${url}&wrap=1`, { viewport });
  const [start, continued] = await wrapping.locator(".row:last-child .text").evaluate((row) => {
    const range = new Range();
    range.selectNodeContents(row);
    return [row.querySelector(".hl-keyword").getBoundingClientRect(), [...range.getClientRects()].find((box) => box.top > row.getBoundingClientRect().top + 20)].map((box) => Math.round(box.left));
  });
  assert.equal(continued, start);
});
