// The filter view, the count of matches, and logs with progress bars or holes.

import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import test from "node:test";
import { assertAccessible, becomes, copied, hash, lines, linesInView, marks, nextPoll, number, open, put, root, shows, site, typeOver } from "./support.js";

/** Every `step`th line is an error. */
const log = (count, step) => Array.from({ length: count }, (_, n) => ((n + 1) % step ? `ok ${n + 1}\n` : `\x1b[31mERROR\x1b[0m: disk ${n + 1}\n`)).join("");
const url = put("app.log", log(54_300, 100));
const tally = (page, expected) => becomes(() => page.locator("#tally").textContent(), expected);
const firstLines = (page, expected) => becomes(async () => (await linesInView(page)).slice(0, expected.length), expected);

test("the switch shows only the matching lines, with their numbers, a count and a short link", async () => {
  const page = await open(url);
  await page.getByRole("searchbox").fill("error: disk");
  await page.getByRole("button", { name: "Filter" }).click();
  await firstLines(page, [100, 200, 300]);
  await tally(page, "543 matching lines");
  assert.equal(await copied(page, "passage"), `${url}?find=error%3A%20disk&icase=1&matches=only`);
  assert.equal((await copied(page, "text")).split("\n").length, 544);
  assert.match(await copied(page, "curl"), /find=error%3A%20disk&icase=1&ansi=strip&limit=all'$/);
  await assertAccessible(page);

  await typeOver(page.getByRole("spinbutton", { name: "Lines around" }), "2\n");
  await firstLines(page, [98, 99, 100, 101, 102, 198]);
  await assertAccessible(page);
  await page.reload();
  await firstLines(page, [98, 99, 100, 101, 102, 198]);
  await page.getByLabel("Invert").check();
  await tally(page, "53,757 matching lines");
});

test("a click opens a line in place, and Back returns to the filter", async () => {
  const page = await open(`${url}?find=ERROR&matches=only`);
  await page.locator(".text").nth(2).click();
  await marks(page, "\x1b[31mERROR\x1b[0m: disk 300\n");
  await shows(page, 301);
  assert.equal(page.url(), `${url}#line=299,300`);
  await tally(page, "3 of 543");
  await page.goBack();
  await firstLines(page, [100, 200, 300]);
  await page.keyboard.press("o");
  await shows(page, 101);
});

test("it scrolls through a million matches, with none left out or repeated", async () => {
  const page = await open(`${put("huge.log", "hit\nother\n".repeat(1_000_000))}?find=hit&matches=only`);
  await tally(page, "1,000,000 matching lines");
  const isInOrder = async () => {
    const loaded = await page.locator(".row > a").evaluateAll((all) => all.map((link) => Number(link.textContent)));
    assert(loaded.length < 3000 && loaded.every((line, index) => line === loaded[0] + 2 * index), `${loaded}`);
  };
  const scrollUntil = (pixels, isThere) => becomes(async () => {
    // A reader waits for the lines to come before scrolling on.
    const [top] = await linesInView(page);
    if (top && !isThere(top)) await page.evaluate((by) => scrollBy(0, by), pixels);
    await isInOrder();
    return isThere(top);
  }, true);
  await scrollUntil(600, (line) => line > 1500);
  await page.keyboard.press("End");
  await shows(page, 1_999_999);
  await scrollUntil(-600, (line) => line < 1_998_500);
  await page.evaluate(() => scrollTo(0, document.documentElement.scrollHeight / 2));
  await becomes(async () => Math.abs((await linesInView(page))[0] - 1_000_000) < 50_000, true);
});

test("the filter follows a log, through lines that it leaves out and a rotation", async () => {
  const [page, file] = [await open(`${put("live.log", log(300, 100))}?find=ERROR&matches=only`), path.join(root, "live.log")];
  await page.getByRole("button", { name: "Follow" }).click();
  await page.getByRole("button", { name: "Following" }).waitFor();
  fs.appendFileSync(file, "quiet\nERR");
  await nextPoll(page);
  assert.deepEqual(await linesInView(page), [100, 200, 300]);
  fs.appendFileSync(file, "OR again\nquiet\n");
  await becomes(() => linesInView(page), [100, 200, 300, 302]);
  await tally(page, "4 matching lines");
  fs.writeFileSync(file, "quiet\n");
  await becomes(() => linesInView(page), []);
  fs.appendFileSync(file, "ERROR new\n");
  await becomes(() => linesInView(page), [2]);
});

test("in the whole text every visible hit is marked, and the present one is counted", async () => {
  const page = await open(put("dense.log", log(3000, 10)));
  await page.getByRole("searchbox").fill("ERROR: d");
  for (const [key, line, count] of [["Enter", 10, 1], ["Enter", 20, 2], ["Shift+Enter", 10, 1], ["Shift+Enter", 3000, 300]]) {
    await page.getByRole("searchbox").press(key);
    await tally(page, `${count} of 300`);
    assert.equal(hash(page), `#line=${line - 1},${line}`);
  }
  await page.keyboard.press("Escape");
  await page.locator("#text").press("Home");
  await shows(page, 1);
  await number(page, 5).click();
  await marks(page, "ok 5\n");
  assert.deepEqual((await page.locator(".match").allTextContents()).slice(0, 4), ["ERROR", ": d", "ERROR", ": d"]);
});

test("a link with a search opens at its first hit, and copies as that search", async () => {
  const page = await open(`${url}?find=ERROR`);
  await shows(page, 100);
  await tally(page, "543 matching lines");
  assert.equal(await copied(page, "passage"), `${url}?find=ERROR`);
  await page.keyboard.press("End");
  await shows(page, 54_300);
  assert.match(await page.locator("mark").last().textContent(), /disk 54300/);
});

test("a pattern that is refused leaves the filter as it was", async () => {
  const page = await open(`${url}?regex=0000$&matches=only`);
  await page.getByRole("searchbox").fill("(");
  await page.getByRole("searchbox").press("Enter");
  await page.getByText("unclosed group").waitFor();
  await page.getByRole("link", { name: "End" }).click();
  await becomes(() => page.getByText("unclosed group").count(), 0);
  assert.deepEqual(await linesInView(page), [10_000, 20_000, 30_000, 40_000, 50_000]);
});

test("where lone CRs mix with LFs, the viewer offers to count only LFs", async () => {
  const page = await open(put("bar.log", `start\n${"50%\r".repeat(101)}\ndone\n`));
  await page.getByRole("link", { name: "Count only LF" }).click();
  await becomes(() => linesInView(page), [1, 2, 3]);
  await page.getByText("View", { exact: true }).click();
  await page.getByLabel("Only LF ends a line").click();
  await page.getByRole("link", { name: "Count only LF" }).waitFor();
});

test("a preallocated log is followed into its hole, filtered or not, with no alarm", async () => {
  const target = put("prealloc.log", Buffer.concat([Buffer.from(lines(1, 100)), Buffer.alloc(5_000_000)]));
  const [page, filtered] = [await open(target), await open(`${target}?find=e+102&matches=only`)];
  for (const each of [page, filtered]) {
    await each.getByRole("button", { name: "Follow" }).click();
    await each.getByRole("button", { name: "Following" }).waitFor();
  }
  const file = fs.openSync(path.join(root, "prealloc.log"), "r+");
  fs.writeSync(file, lines(101, 102), lines(1, 100).length);
  fs.closeSync(file);
  await page.getByText("line 102").waitFor();
  assert.deepEqual([await page.locator(".hole").count(), await page.getByRole("alert").count()], [1, 0]);
  await becomes(() => linesInView(filtered), [102]);
});

test("an unfinished line leaves the filter when it ceases to match", async () => {
  const page = await open(`${put("half.log", "one\nE")}?find=ERR&invert=1&matches=only`);
  await page.getByRole("button", { name: "Follow" }).click();
  await page.getByRole("button", { name: "Following" }).waitFor();
  assert.deepEqual(await linesInView(page), [1, 2]);
  fs.appendFileSync(path.join(root, "half.log"), "RR\n");
  await becomes(() => linesInView(page), [1]);
});

test("a large remote log is followed by its new bytes", async () => {
  let [text, wholeDownloads] = [Buffer.from(lines(1, 500_000)), 0];
  const origin = await site((request, response) => {
    const [, first, last] = /(\d+)-(\d*)/.exec(request.headers.range ?? "") ?? [];
    const [start, end] = [Number(first ?? 0), last ? Math.min(Number(last) + 1, text.length) : text.length];
    const headers = { ETag: `"${text.length}"`, "Accept-Ranges": "bytes", "Content-Length": end - start };
    if (request.headers["if-none-match"] === headers.ETag) return response.writeHead(304).end();
    if (!first) wholeDownloads += 1;
    const range = first ? { "Content-Range": `bytes ${start}-${end - 1}/${text.length}` } : {};
    response.writeHead(first ? 206 : 200, { ...headers, ...range }).end(text.subarray(start, end));
  });
  const page = await open(`${new URL(url).origin}/?url=${origin}/app.log`);
  await page.getByRole("button", { name: "Follow" }).click();
  await shows(page, 500_000);
  for (const line of [500_001, 500_002]) {
    text = Buffer.concat([text, Buffer.from(lines(line, line))]);
    await shows(page, line);
  }
  assert.deepEqual([wholeDownloads, await page.getByRole("alert").count()], [1, 0]);
});
