// Opening links: fragments in the hash, history, notices, and life without scripts.

import assert from "node:assert/strict";
import http from "node:http";
import test from "node:test";
import { base, becomes, hash, lines, linesInView, marks, open, put, serve, shows, site } from "./support.js";

const notes = put("notes.txt", lines(1, 5000));

test("a fragment in the hash is highlighted, said in words and scrolled to with context", async () => {
  const page = await open(`${notes}#line=3010,3020`);
  await marks(page, lines(3011, 3020));
  assert.match(await page.locator("#summary").innerText(), /lines 3,011–3,020\s+#line=3010,3020/);
  const [top] = await linesInView(page);
  assert(top > 3000 && top < 3009, `line ${top} is at the top`);
});

test("the hash wins over the query, and back and forward retrace both", async () => {
  const page = await open(`${notes}?line=0,1`);
  await marks(page, "line 1\n");
  await page.evaluate(() => (location.hash = "L2000-L2001"));
  await marks(page, lines(2000, 2001));
  await page.evaluate(() => (location.hash = "char=5%2C9"));
  await marks(page, "1\nli");
  await page.goBack();
  await shows(page, 2000);
  await page.goBack();
  await marks(page, "line 1\n");
  await page.goForward();
  await marks(page, lines(2000, 2001));
});

test("a remote text takes its fragment from the page's hash", async () => {
  const origin = await site((_, response) => response.setHeader("Content-Type", "text/plain; charset=koi8-r").end(Buffer.from([0xc4, 0xc1, 0x21])));
  const page = await open(`${base}/?url=${encodeURIComponent(`${origin}/a b.txt#char=2,3`)}#char=0,2`);
  await marks(page, "да");
  assert.match(await page.locator("#bar").innerText(), /a b\.txt[^]*KOI8-R/);
});

test("a position is a caret, and checks get their verdict", async () => {
  const page = await open(`${notes}#char=9;length=${lines(1, 5000).length}`);
  await page.getByText("Unchanged", { exact: true }).waitFor();
  assert.equal(await page.locator(".caret").evaluate((caret) => caret.previousSibling.data), "li");
  await marks(page, "");
});

test("an unusable fragment gets a notice and no highlight", async () => {
  const page = await open(`${notes}?L1`);
  for (const [fragment, words] of [["line=10-20", "L10-L20"], ["line=2,1", "smaller number"], ["L1;length=1", "has changed"], ["<img src=x>", "<img src=x>"]]) {
    await page.evaluate((fragment) => (location.hash = fragment), fragment);
    await page.getByRole("alert").getByText(words).first().waitFor();
    await marks(page, "");
    await shows(page, 1);
  }
  assert.equal(await page.locator("img").count(), 0);
});

test("another charset can be chosen, and the fragment stays", async () => {
  const page = await open(`${put("cafe.txt", "x\ncafé\n")}#L2`);
  await marks(page, "café\n");
  await page.getByText("View", { exact: true }).click();
  await page.locator("#charset").selectOption("windows-1252");
  await marks(page, "cafÃ©\n");
  assert.equal(hash(page), "#L2");
});

test("without scripts, a query fragment is highlighted and links page through the text", async () => {
  const page = await open(`${notes}?line=2000,2002`, { javaScriptEnabled: false });
  await marks(page, lines(2001, 2002));
  const last = Number(await page.locator(".row > a").last().textContent());
  // Without scripts, a click in Firefox would wait for ever for an animation frame.
  await page.getByText("Later lines").press("Enter");
  await becomes(() => page.locator(".text").first().textContent(), lines(last + 1, last + 1));
  await page.getByText("Earlier lines").press("Enter");
  await marks(page, lines(2001, 2002));
});

test("everything works under a path prefix", async () => {
  put("docs/deep/a #1.txt", lines(1, 3));
  const strays = [];
  const proxy = await site((request, response) => {
    if (!request.url.startsWith("/text/")) return strays.push(request.url) && response.writeHead(404).end();
    http.get(behind + request.url.slice(5), { headers: request.headers }, (reply) => reply.pipe(response.writeHead(reply.statusCode, reply.headers)));
  });
  const behind = await serve("--public-url", `${proxy}/text/`);
  const page = await open(`${proxy}/text/docs`);
  await page.getByRole("link", { name: "deep/" }).click();
  await page.getByRole("link", { name: "a #1.txt" }).click();
  await page.locator('.live a[href="#L2"]').click();
  await marks(page, "line 2\n");
  assert.equal(page.url(), `${proxy}/text/docs/deep/a%20%231.txt#line=1,2`);
  await page.getByRole("link", { name: "textslice" }).click();
  await page.getByLabel("URL of a text").waitFor();
  assert.deepEqual(strays, []);
});
