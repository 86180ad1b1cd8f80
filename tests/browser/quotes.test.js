// Quotes in the viewer and the embed, a batch from another site, and selectors against Apache Annotator.

import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import test from "node:test";
import * as annotator from "@apache-annotator/selector";
import { assertAccessible, becomes, copied, frameOf, hash, host, lines, marks, open, put, root, serve, shows } from "./support.js";

const RENT = "shall pay\n   the landlord’s rent";
const lease = put("lease.txt", `${lines(1, 3000)}The tenant ${RENT} in May.\n${lines(3003, 6000)}A buyer ${RENT} too.\n`);

async function search(page, words) {
  await page.locator("#needle").fill(words);
  await page.keyboard.press("Enter");
}

test("the search box finds a sentence that wraps, makes it the link, and goes on to the next", async () => {
  const page = await open(lease);
  await search(page, "Shall pay the landlord's rent");
  await marks(page, RENT);
  await shows(page, 3001);
  const first = hash(page);
  assert.equal(await (await fetch(`${lease}?${first.slice(1)}`)).text(), RENT);
  assert.equal(await page.locator("#tally").textContent(), "");
  await assertAccessible(page);
  await page.keyboard.press("Enter");
  await shows(page, 6001);
  await page.keyboard.press("Enter");
  await becomes(() => hash(page), first);
  assert.match(await copied(page, "passage"), /char=\d+,\d+;passage=B/);

  await search(page, "shall pay the landlord's dog");
  await page.getByText("No line matches").waitFor();
});

test("a link with a quote keeps its mark as the reader scrolls, and an embed's links keep the quote", async () => {
  const url = put("moving.txt", `${lines(1, 3000)}The tenant ${RENT}.\n`);
  const page = await open(`${url}?quote=tenant+shall+pay+the`);
  await marks(page, "tenant shall pay\n   the");
  await page.keyboard.press("Home");
  await shows(page, 1);
  await page.keyboard.press("End");
  await marks(page, "tenant shall pay\n   the");

  const frame = frameOf(await host(`<iframe src="${url}?quote=tenant+shall+pay+the&format=embed"></iframe>`));
  const raw = await frame.getByRole("link", { name: "Raw" }).evaluate((link) => link.href);
  put("moving.txt", `A title\nThe tenant ${RENT}.\n`);
  assert.equal(await (await fetch(raw)).text(), "tenant shall pay\n   the");

  await page.goto(`${url}?quote=no+such+words`);
  await assertAccessible(page);
  await page.getByRole("link", { name: "See the whole text" }).click();
  await shows(page, 1);
});

test("another site's page can send a batch with a token, but only if CORS is on", async () => {
  fs.writeFileSync(path.join(root, ".token"), "sesame");
  const page = await host("");
  const ask = (server) =>
    page.evaluate(async (url) => {
      const headers = { "Content-Type": "application/json", Authorization: "Bearer sesame" };
      const response = await fetch(url, { method: "POST", headers, body: '["tenant shall pay the"]' });
      return (await response.json()).results[0].text;
    }, `${server}/lease.txt`);
  const flags = ["--token-file", path.join(root, ".token")];
  assert.equal(await ask(await serve(...flags, "--cors-origin", new URL(page.url()).origin)), "tenant shall pay\n   the");
  await assert.rejects(ask(await serve(...flags)), /Failed to fetch|NetworkError/);
});

test("Apache Annotator finds our selectors, and we find its own", async () => {
  const text = ["😀 The tenant", "A buyer 家", "Nobody"].map((who, n) => `${who} shall pay\r\nthe rent of ${n + 1}00, “café” and all.\r\n`).join("");
  const url = put("annotated.txt", `\uFEFF${text}`);
  const chunk = { data: text };
  const scope = () => ({ currentChunk: chunk, nextChunk: () => null, previousChunk: () => null, precedesCurrentChunk: () => false });
  const matchers = { TextQuoteSelector: annotator.textQuoteSelectorMatcher, TextPositionSelector: annotator.textPositionSelectorMatcher };
  let count = 0;
  for (const { 0: words, index } of text.matchAll(/shall pay\r\nthe|[123]00|café|😀 The|家|Nobody/gu)) {
    const range = { startChunk: chunk, startIndex: index, endChunk: chunk, endIndex: index + words.length };
    const theirs = [await annotator.describeTextQuote(range, scope), await annotator.describeTextPosition(range, scope())];
    const response = await fetch(url, { method: "POST", body: JSON.stringify([...theirs, theirs]) });
    const { results } = await response.json();
    const before = Buffer.byteLength(`\uFEFF${text.slice(0, index)}`);
    assert.deepEqual(results.map((result) => [result.text, result.start?.byte, result.ambiguous]), Array(3).fill([words, before, undefined]));

    const [{ selector }] = await (await fetch(`${url}?${results[0].fragment}&format=selectors`)).json();
    for (const ours of selector.slice(1)) {
      const places = [];
      for await (const match of matchers[ours.type](ours)(scope())) places.push([match.startIndex, match.endIndex]);
      assert.deepEqual(places, [[range.startIndex, range.endIndex]], JSON.stringify(ours));
    }
    count += 1;
  }
  assert.equal(count, 12);
});
