// Following, searching and filtering a log that grows and is rotated.

import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import test from "node:test";
import { assertAccessible, becomes, clipboard, drag, hash, lines, linesInView, nextPoll, open, put, root } from "./support.js";

const allShown = async (page) => (await page.locator("#earlier span, #rows .text").allTextContents()).map((text) => text.trim());
const tally = (page, expected) => becomes(() => page.locator("#tally").textContent(), expected);

/** Opens a page, and waits until its stream holds the file. */
async function follow(url) {
  const page = await open(url);
  const stream = page.waitForResponse(/follow=1/);
  await page.getByRole("button", { name: "Follow" }).click();
  await stream;
  return page;
}

test("no line is lost when a followed log is renamed, written to once more, and replaced", async () => {
  const [url, file] = [put("busy.log", lines(1, 10)), path.join(root, "busy.log")];
  const [page, filtered] = [await follow(url), await follow(`${url}?regex=[05]$&matches=only`)];
  fs.appendFileSync(file, lines(11, 20));
  fs.renameSync(file, `${file}.1`);
  fs.writeFileSync(file, "");
  await page.getByRole("alert").getByText(/rotated/).waitFor();
  fs.appendFileSync(`${file}.1`, lines(21, 25));
  await page.getByText("line 25").waitFor();
  fs.appendFileSync(file, lines(26, 60));
  const all = lines(1, 60).trim().split("\n");
  await becomes(() => allShown(page), all);
  await becomes(() => allShown(filtered), all.filter((line) => /[05]$/.test(line)));
  assert.equal(await page.getByText("Another file from").count(), 1);
  await becomes(async () => (await linesInView(page)).at(-1), 35);
  await assertAccessible(page);
});

test("a rotation during a pause loses no line either", async () => {
  const [page, file] = [await follow(put("paused.log", lines(1, 100))), path.join(root, "paused.log")];
  await page.evaluate(() => scrollBy(0, -600));
  await page.getByRole("button", { name: "Paused" }).waitFor();
  fs.appendFileSync(file, "<b>last</b>");
  fs.renameSync(file, `${file}.1`);
  fs.writeFileSync(file, "new\n");
  await page.getByRole("button", { name: "Paused" }).click();
  await becomes(async () => (await allShown(page)).slice(-3), ["line 100", "<b>last</b>", "new"]);
});

test("old lines are copied without their numbers, and with the blank ones", async () => {
  const [page, file] = [await follow(put("copied.log", "one\n\n  two\nthree\n")), path.join(root, "copied.log")];
  fs.renameSync(file, `${file}.1`);
  fs.writeFileSync(file, "new\n");
  await page.getByText("Another file from").waitFor();
  const [from, to] = [await page.getByText("three").boundingBox(), await page.getByText("one", { exact: true }).boundingBox()];
  await drag(page, [from.x + from.width - 1, from.y + 10], [to.x + 1, to.y + 10]);
  await page.keyboard.press("ControlOrMeta+c");
  await becomes(() => clipboard(page), "one\n\n  two\nthree");
});

test("old lines outlast a spell in a hidden tab, and a rotation that was missed is called that", async () => {
  const [url, file] = [put("hidden.log", "old\n"), path.join(root, "hidden.log")];
  const [page, late] = [await follow(url), await open(url)];
  const hide = (value) => page.evaluate((value) => Object.defineProperty(document, "hidden", { value, configurable: true }), value);
  fs.renameSync(file, `${file}.1`);
  fs.writeFileSync(file, "");
  await page.locator("#earlier").getByText("old").waitFor();
  await hide(true);
  await nextPoll(page);
  fs.appendFileSync(file, "new\n");
  await hide(false);
  await becomes(() => allShown(page), ["old", "new"]);
  await late.getByRole("button", { name: "Follow" }).click();
  await late.getByRole("alert").getByText("may not have been shown").waitFor();
});

test("Next goes on from a line that was opened from the filter, and says what has changed", async () => {
  const text = "ok\nERROR\n".repeat(5);
  const [page, file] = [await open(`${put("next.log", text)}?find=ERROR&matches=only`), path.join(root, "next.log")];
  for (const key of ["j", "j", "j", "k", "Enter"]) await page.keyboard.press(key);
  await tally(page, "2 of 5");
  await page.keyboard.press("n");
  await tally(page, "3 of 5");
  assert.equal(hash(page), "#line=5,6");
  fs.appendFileSync(file, text);
  await page.keyboard.press("n");
  await page.getByText("The file has grown").waitFor();
  await tally(page, "4 of 10");
  fs.renameSync(file, `${file}.1`);
  fs.writeFileSync(file, `other\n${text}${text}${text}`);
  await page.keyboard.press("n");
  await page.getByRole("alert").getByText(/rotated.*the new version/).waitFor();
  await tally(page, "4 of 15");
});

test("a filter that had no line stops saying so when one comes", async () => {
  // Firefox reports no response before its first byte, and this stream has none yet.
  const page = await open(`${put("quiet.log", "ok\n")}?find=ERROR&matches=only`);
  await page.getByRole("button", { name: "Follow" }).click();
  await page.getByRole("button", { name: "Following" }).waitFor();
  await page.getByText("No line matches").waitFor();
  fs.appendFileSync(path.join(root, "quiet.log"), "ERROR\n");
  await becomes(() => linesInView(page), [2]);
  assert.equal(await page.getByText("No line matches").count(), 0);
});
