// Embeds, in a page of another origin.

import assert from "node:assert/strict";
import test from "node:test";
import { base, becomes, frameOf, heightOf, host, lines, marks, open, put, serve, shows } from "./support.js";

const notes = put("notes.txt", lines(1, 5000));

test("an embed shows its range and context in a border that names the source", async () => {
  const frame = frameOf(await host(`<iframe width=600 src="${notes}?format=embed&context=1#line=10,12&L40"></iframe>`));
  await marks(frame, lines(11, 12) + lines(40, 40));
  assert.equal((await frame.locator(".text").allTextContents()).join(""), lines(10, 13) + lines(39, 41));
  assert.equal(await frame.getByRole("separator").count(), 1);
  assert.match(await frame.locator("header").innerText(), /notes\.txt\s+lines 10–13, lines 39–41/);
  assert.equal(await frame.getByRole("link", { name: "Whole text" }).evaluate((link) => link.href), `${notes}?line=10,12&line=39,40`);

  await frame.locator("#excerpt").evaluate((excerpt) => excerpt.scrollBy(0, 999));
  const border = await frame.locator("#embed").evaluate((embed) => {
    const { top, bottom } = embed.getBoundingClientRect();
    return [getComputedStyle(embed).borderTopWidth, top === 0 && bottom <= innerHeight];
  });
  assert.deepEqual(border, ["1px", true]);
});

test("neither view scrolls its host or takes the focus", async () => {
  const frames = [`${notes}?format=embed#L3000`, `${notes}#L3000`, `${notes}?L3000`].map((url) => `<iframe height=400 width=900 src="${url}"></iframe>`);
  const page = await host(`<input autofocus><div style="height:3000px"></div>${frames.join("")}`);
  for (const index of [0, 1, 2]) await marks(frameOf(page, index), "line 3000\n");
  await shows(frameOf(page, 2), 3000);
  await frameOf(page, 1).evaluate(() => (location.hash = "L12"));
  await shows(frameOf(page, 1), 12);
  assert.deepEqual(await page.evaluate(() => [scrollY, document.activeElement.tagName]), [0, "INPUT"]);
});

test("the sizing script fits embeds to their content, and heeds no other sender", async () => {
  const forged = `<script>setInterval(() => parent.postMessage({ type: "textslice:height", height: 900 }, "*"), 20)</script>`;
  const page = await host(`<iframe src="${notes}?format=embed&line=0,20"></iframe><iframe src="${notes}?format=embed#L1"></iframe>
    <iframe srcdoc='${forged}'></iframe><script async src="${base}/-/static/embed.js"></script>`);
  const heights = () => Promise.all([0, 1, 2].map((index) => heightOf(page, index)));
  await becomes(heights, [452, 72, 150]);
  await page.locator("iframe").nth(1).evaluate((frame) => (frame.src += "-L3"));
  await becomes(heights, [452, 112, 150]);
});

test("an embed with an unusable fragment says so, and the theme can be set", async () => {
  const frame = frameOf(await host(`<iframe src="${notes}?format=embed&theme=dark#L1;length=1"></iframe>`));
  await frame.getByRole("alert").waitFor();
  await marks(frame, "");
  assert.equal(await frame.locator("#embed").evaluate((embed) => getComputedStyle(embed).backgroundColor), "rgb(20, 23, 28)");
});

test("an error stays inside the embed's border", async () => {
  const frame = frameOf(await host(`<iframe width=600 height=114 src="${base}/nope.txt?format=embed#L1"></iframe>`));
  await becomes(() => frame.locator("#embed").innerText().then((text) => /^nope\.txt\s+There is no text/.test(text)), true);
});

test("framing can be limited to some sites", async () => {
  const guarded = await serve("--frame-ancestor", "https://docs.example.org");
  const page = await host(`<iframe src="${notes}?format=embed&L1"></iframe><iframe src="${guarded}/notes.txt?format=embed&L1"></iframe>`);
  await marks(frameOf(page, 0), "line 1\n");
  await marks(frameOf(page, 1), "");
});

test("a page leads to oEmbed, whose iframe shows the same lines", async () => {
  const own = await serve();
  const page = await open(`${own}/notes.txt?line=4,6`);
  assert.equal(await page.locator('meta[property="og:title"]').getAttribute("content"), "notes.txt, lines 5–6");
  const { html } = await (await fetch(await page.locator('link[type="application/json+oembed"]').getAttribute("href"))).json();
  await marks(frameOf(await host(html)), lines(5, 6));
});
