// Links into rotated logs, and searches of a folder.

import assert from "node:assert/strict";
import test from "node:test";
import zlib from "node:zlib";
import { assertAccessible, base, becomes, copied, hash, marks, open, put, shows } from "./support.js";

const error = "ERROR the <bank> did not answer\n";
const day = (date) => Array.from({ length: 3000 }, (_, n) => (n === 1999 ? error : `03-0${date} 10:15:00 order ${n + 1}\n`)).join("");
const name = (page) => new URL(page.url()).pathname.split("/").pop();

/** Makes a folder with three days of a log, and gives the fragment of a link to the first day's error. */
async function threeDays(folder) {
  const pinned = await fetch(`${put(`${folder}/app.log`, day(1))}?L2000&pin=passage`);
  put(`${folder}/app.log.2.gz`, zlib.gzipSync(day(1)));
  put(`${folder}/app.log.1`, day(2));
  put(`${folder}/app.log`, day(3));
  return pinned.headers.get("Text-Fragment");
}

test("a link opens the rotated file, says so, and stays in that file", async () => {
  const link = await threeDays("links");
  for (const target of [`app.log#${link}`, `app.log?${link}`, `app.log.9#${link}`]) {
    const page = await open(`${base}/links/${target}`);
    await page.getByText("The passage is now in app.log.2.gz").waitFor();
    await marks(page, error);
    await becomes(() => name(page), "app.log.2.gz");
    assert.equal(await page.locator("[aria-current]").textContent(), "app.log.2.gz");
    assert.match(await copied(page, "plain"), /app\.log\.2\.gz#line=1999,2000$/);
    await page.locator("#end").click();
    await page.getByText("03-01 10:15:00 order 3000").waitFor();
  }
  const embed = await open(`${base}/links/app.log?format=embed#${link}`);
  await embed.getByText("rotated", { exact: true }).waitFor();
  assert.match(await embed.locator("#whole").evaluate((whole) => whole.href), /app\.log\.2\.gz\?/);
});

test("a listing's search groups its lines by file, and each opens in its place, even after a rotation", async () => {
  await threeDays("search");
  const page = await open(`${base}/search/`);
  await assertAccessible(page);
  await page.keyboard.press("/");
  await page.keyboard.type("err.r");
  await page.getByLabel("Regular expression").check();
  await page.getByRole("button", { name: "Search" }).click();
  await page.getByText("3 matching lines in 3 files.").waitFor();
  assert.equal(new URL(page.url()).search, "?regex=err.r&icase=1");
  assert.deepEqual(await page.locator(".hits h2 a").allTextContents(), ["app.log.2.gz", "app.log.1", "app.log"]);
  assert.deepEqual(await page.locator(".hits .text").allTextContents(), [error, error, error]);
  await assertAccessible(page);

  put("search/app.log.3.gz", zlib.gzipSync(day(2)));
  put("search/app.log.1", day(4));
  await page.locator(".hits .text").nth(1).click();
  await marks(page, error);
  await shows(page, 2000);
  await page.getByText("03-02 10:15:00 order 1999").waitFor();
  await becomes(() => name(page) + hash(page), "app.log.3.gz");
});

test("a log's filter can take in its rotated files, and a long answer has further pages", async () => {
  await threeDays("filter");
  put("filter/app-admin.log", day(5));
  const page = await open(`${base}/filter/app.log`);
  await page.getByRole("searchbox").fill("order 11");
  await page.getByRole("button", { name: "Filter" }).click();
  await page.getByText("111 matching lines").waitFor();
  await page.getByRole("link", { name: "Include rotated files" }).click();
  await page.getByText("100 matching lines in 1 file on this page.").waitFor();
  await page.getByRole("link", { name: "More matches" }).click();
  await becomes(() => page.locator(".hits h2").allTextContents(), ["app.log.2.gz 11 lines", "app.log.1 89 lines"]);
});
