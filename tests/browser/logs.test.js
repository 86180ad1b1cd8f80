// Search, following and terminal colours.

import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import test from "node:test";
import { becomes, hash, lines, linesInView, marks, nextPoll, open, put, root, select, shows } from "./support.js";

test("search steps through the whole text both ways, and each hit is a link", async () => {
  const page = await open(put("app.log", `Error early\n${lines(2, 30_000)}an ERROR late\n${lines(30_002, 40_000)}error last\n`));
  await page.keyboard.press("/");
  await page.keyboard.type("error");
  for (const [key, line, text] of [
    ["Enter", 1, "Error early\n"],
    ["Enter", 30_001, "an ERROR late\n"],
    ["Enter", 40_001, "error last\n"],
    ["Enter", 1, "Error early\n"],
    ["Shift+Enter", 40_001, "error last\n"],
    ["Shift+Enter", 30_001, "an ERROR late\n"],
  ]) {
    await page.keyboard.press(key);
    await marks(page, text);
    await shows(page, line);
    assert.equal(hash(page), `#line=${line - 1},${line}`);
  }
  assert.equal(await page.locator(".match").textContent(), "ERROR");

  await page.getByLabel("match case").click();
  await page.getByLabel("Regular expression").click();
  for (const [pattern, message] of [["^ERROR", "No line matches"], ["(", "unclosed group"]]) {
    await page.getByRole("searchbox").fill(pattern);
    await page.getByLabel("Next match").click();
    await page.getByText(message).waitFor();
  }
});

test("in a very long line, search steps from match to match", async () => {
  const page = await open(put("one.txt", `${"x".repeat(99_994)}needle`.repeat(3)));
  await page.getByRole("searchbox").fill("needle");
  for (const end of [100_000, 200_000, 300_000]) {
    await page.keyboard.press("Enter");
    await becomes(() => hash(page), `#char=${end - 6},${end}`);
    await marks(page, "needle");
  }
});

test("follow shows appended lines, pauses on scrolling up, and tells of truncation and rotation", async () => {
  const [page, file] = [await open(put("live.log", `${lines(1, 3000)}half`)), path.join(root, "live.log")];
  const lastText = () => page.locator(".text").last().textContent();
  await page.getByRole("button", { name: "Follow" }).click();
  await page.getByRole("button", { name: "Following" }).waitFor();
  await page.setViewportSize({ width: 1100, height: 600 });
  fs.appendFileSync(file, " done\nline 3002\n");
  await shows(page, 3002);
  assert.equal(await page.getByText("half done").count(), 1);

  await page.evaluate(() => scrollBy(0, -600));
  await page.getByRole("button", { name: "Paused" }).waitFor();
  const paused = await linesInView(page);
  fs.appendFileSync(file, "line 3003\n");
  await nextPoll(page);
  assert.deepEqual(await linesInView(page), paused);
  await page.getByRole("button", { name: "Paused" }).click();
  await shows(page, 3003);

  fs.writeFileSync(file, "fresh start\n");
  await page.getByRole("alert").getByText("truncated").waitFor();
  await becomes(lastText, "fresh start\n");
  fs.renameSync(file, `${file}.1`);
  fs.writeFileSync(file, "another, and longer, file\n");
  await page.getByRole("alert").getByText("rotated or rewritten").waitFor();
  await becomes(lastText, "another, and longer, file\n");
});

const coloured = put("ci.log", "\x1b[1;31mFAIL\x1b[0m test one\n\x1b[32mgreen\nstill\x1b[m \x1b]8;;http://a.test/\x1b\\link\x1b]8;;\x1b\\ \x1b[8m<b>shy\x1b]0;open\nlast\n");
const colourOf = (page, text) => page.getByText(text, { exact: true }).evaluate((element) => getComputedStyle(element).color);

test("colour codes become colours, still count as characters, and can be shown raw", async () => {
  const page = await open(`${coloured}#char=7,11`);
  await marks(page, "FAIL");
  assert.equal(await page.locator(".text").first().innerText(), "FAIL test one\n");
  assert.notEqual(await colourOf(page, "FAIL"), await colourOf(page, "last"));
  assert.equal(await colourOf(page, "still"), await colourOf(page, "green"));
  await select(page, "one", "green");
  await becomes(() => hash(page), "#char=21,35");

  await page.getByText("View", { exact: true }).click();
  await page.getByLabel("Raw colour codes").check();
  assert.equal(await page.locator(".text").first().innerText(), "\x1b[1;31mFAIL\x1b[0m test one\n");
  assert.equal(await colourOf(page, "FAIL"), await colourOf(page, "last"));
});

test("other escape sequences are inert, in the viewer and the embed", async () => {
  for (const format of ["html", "embed"]) {
    const page = await open(`${coloured}?format=${format}`);
    assert.equal(await page.locator(".text a, .text b").count(), 0);
    assert.match(await page.locator(".rows").innerText(), /still link <b>shy[^]*open[^]*last/);
    assert.equal(await page.getByRole("img", { name: "Link to http://a.test/" }).count(), 1);
    assert.notEqual(await colourOf(page, "FAIL"), await colourOf(page, "last"));
  }
});
