// Finding an incident by its time: "Go to", the filter's span, and a folder's.

import assert from "node:assert/strict";
import test from "node:test";
import { assertAccessible, base, becomes, hash, lines, marks, open, put, shows, typeOver } from "./support.js";

const time = (second) => new Date(Date.UTC(2026, 2, 1, 11, 0, second)).toISOString().replace("T", " ").slice(0, 19);
const entry = (second) => `${time(second)} INFO order ${second}\n`;
const failure = `${time(3900)} ERROR payment failed\njava.net.SocketTimeoutException\n\tat shop.Pay.run\n`;
/** An entry every other second for two hours, of which that at 12:05:00 is in lines 1951 to 1953. */
const log = Array.from({ length: 3600 }, (_, n) => (n === 1950 ? failure : entry(2 * n))).join("");
const rows = async (page) => (await page.locator(".row .text").allTextContents()).join("").replaceAll("\n", "");
const shown = (page, text) => becomes(() => rows(page), text.replaceAll("\n", ""));

async function goTo(page, typed) {
  await page.keyboard.press("g");
  await page.locator("#line").fill(typed);
  await page.keyboard.press("Enter");
}

test("Go to takes a time as people, logs and dashboards write it, and still takes a line", async () => {
  const page = await open(put("go.log", log));
  for (const [typed, line] of [["12:05", 1951], ["[01/Mar/2026:11:00:10]", 6], ["Mar 1, 2026 @ 12:04:58.000", 1950], ["1772366702", 1954]]) {
    await goTo(page, typed);
    await becomes(() => hash(page), `#line=${line - 1},${line}`);
    await shows(page, line);
  }
  await goTo(page, "11:00:03");
  await marks(page, entry(4));
  await page.getByText("This is the next one").waitFor();
  await goTo(page, "120-121");
  await marks(page, entry(238) + entry(240));
  await goTo(page, "2026-03-02");
  await page.getByText("No entry is at that time or later").waitFor();
});

test("the filter takes a span and whole entries, by keyboard and on a phone, and its link keeps them", async () => {
  for (const viewport of [{ width: 1100, height: 700 }, { width: 360, height: 640 }]) {
    const page = await open(put("filter.log", log), { viewport });
    await page.keyboard.press("o");
    await page.keyboard.type("12:04:58..soon\n");
    await page.getByText('Cannot read "soon"').waitFor();
    await typeOver(page.locator("#during"), "12:04:58..12:05:04\n");
    await shown(page, entry(3898) + failure + entry(3902));
    await page.locator("#needle").fill("Timeout");
    await page.keyboard.press("Enter");
    await shown(page, "java.net.SocketTimeoutException");
    await page.locator("#entries").check();
    await shown(page, failure);
    await page.getByText("1 matching entry").waitFor();
    assert.ok(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth));
    await assertAccessible(page);

    const again = await open(page.url(), { viewport });
    await shown(again, failure);
    assert.equal(await again.locator("#during").inputValue(), "12:04:58..12:05:04");
    await again.getByText("at shop.Pay.run").click();
    await becomes(() => hash(again), "#line=1952,1953");
    await shows(again, 1954);
  }
});

test("a link with a span marks its entries among the others", async () => {
  const page = await open(`${put("marked.log", log)}?during=2026-03-01T13:05:00+01:00&tz=UTC`);
  await marks(page, failure);
  await page.getByText("3 matching lines").waitFor();
  await page.locator("#filter").click();
  await shown(page, failure);
});

test("a text with no times has no controls for them", async () => {
  const page = await open(put("plain.txt", lines(1, 30)));
  assert.equal(await page.locator("#during, #entries, .timed").count(), 0);
  await goTo(page, "10:11");
  await marks(page, lines(10, 11));
});

test("a folder is searched by a span alone, or for whole entries", async () => {
  put("incident/app.log.1", log);
  put("incident/notes.txt", "no times\n");
  const page = await open(`${base}/incident/`);
  await page.locator("[name=during]").fill("2026-03-01 12:05:00");
  await page.keyboard.press("Enter");
  await shown(page, failure);
  await page.locator("[name=during]").fill("");
  await page.locator("#needle").fill("Pay.run");
  await page.getByLabel("Whole entries").check();
  await page.keyboard.press("Enter");
  await page.getByText("1 matching entry in 1 file").waitFor();
  await shown(page, failure);
  await assertAccessible(page);
  await page.getByText("payment failed").click();
  await marks(page, failure);
});
