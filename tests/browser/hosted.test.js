// What a docs author gets: an embed's buttons, size, theme and failures, and the dialog that makes one.

import assert from "node:assert/strict";
import fs from "node:fs";
import test from "node:test";
import { isFirefox } from "./browsers.js";
import { assertAccessible, base, becomes, clipboard, copied, frameOf, heightOf, host, lines, marks, open, put, serve } from "./support.js";

const notes = put("notes.txt", lines(1, 5000));
const code = put("src/a.rs", "mod a {\n    // ANCHOR: greet\n    fn greet() {\n        wave();\n    }\n    // ANCHOR_END: greet\n}\n");
const sizer = `<script async src="${base}/-/static/embed.js"></script>`;
const iframe = (url) => `<iframe width="100%" frameborder="0" src="${url}"></iframe>`;
const shown = (frame, expected) => becomes(async () => (await frame.locator(".text").allTextContents()).join(""), expected);
const paper = (frame) => frame.locator("#embed").evaluate((embed) => getComputedStyle(embed).backgroundColor);
const [LIGHT, DARK] = ["rgb(255, 255, 255)", "rgb(20, 23, 28)"];

test("the copy button and a selection give the text itself, without the host's leave", async () => {
  const text = `${"x".repeat(9000)}\n\nno\u00a0break \x1b[31mred\x1b[0m\n`;
  const expected = text.replace("\x1b[31m", "").replace("\x1b[0m", "");
  const page = await host(iframe(`${put("odd.txt", text.replaceAll(/^(?=.)/gm, "  "))}?format=embed&dedent=1`));
  await frameOf(page).getByRole("button", { name: "Copy" }).click();
  await frameOf(page).getByRole("button", { name: "Copied" }).waitFor();
  assert.equal(await clipboard(page), expected);

  await page.evaluate(() => navigator.clipboard.writeText(""));
  await frameOf(page).locator("#excerpt").press("Control+a");
  await page.keyboard.press("Control+c");
  // Chromium's select-all ends before the last line ending.
  assert.equal(await clipboard(page), isFirefox ? expected : expected.trimEnd());
});

test("options hold for a range in the hash, and the raw link opens its text", async () => {
  const page = await host(iframe(`${code}?format=embed&dedent=1&wrap=1&lang=none#L3-L4`));
  await shown(frameOf(page), "fn greet() {\n    wave();\n");
  assert.equal(await frameOf(page).locator(".nowrap, [class^=hl-]").count(), 0);
  const [raw] = await Promise.all([page.waitForEvent("popup"), frameOf(page).getByRole("link", { name: "Raw" }).click()]);
  assert.equal(await raw.locator("pre").textContent(), "fn greet() {\n    wave();\n");
});

test("a long embed stops growing and scrolls inside, but is printed whole", async () => {
  const page = await host(iframe(`${notes}?format=embed&L1-L200`) + iframe(`${notes}?format=embed&rows=5#L1-L200`) + sizer);
  const heights = () => Promise.all([0, 1].map((index) => heightOf(page, index)));
  await becomes(heights, [652, 152]);
  assert.equal(await frameOf(page, 1).locator("#excerpt").evaluate((excerpt) => (excerpt.scrollBy(0, 1000), excerpt.scrollTop)), 1000);
  await page.evaluate(() => dispatchEvent(new Event("beforeprint")));
  assert.deepEqual(await heights(), [4052, 4052]);
  await page.evaluate(() => dispatchEvent(new Event("afterprint")));
  await becomes(heights, [652, 152]);
});

test("an embed that is out of view is sized too, and a long line's rows have no gaps", async () => {
  const url = put("long.js", `${"x".repeat(9000)}\n`);
  const page = await host(`${sizer}<div style="height:5000px"></div>${iframe(`${notes}?format=embed&L1-L10`)}${iframe(`${url}?format=embed`)}`);
  await becomes(() => heightOf(page), 252);
  assert.equal(await frameOf(page, 1).locator(".rows").evaluate((rows) => rows.offsetHeight), 60);
});

test("an embed follows its host's theme and not the system's, unless it names one", async () => {
  const style = "<style>.night body { background: oklch(0.2 0 0) } .scheme { color-scheme: dark } .image { background: white; body { background: linear-gradient(black, navy); color: white } }</style>";
  const page = await host(style + iframe(`${code}?format=embed`) + iframe(`${code}?format=embed&theme=light`) + sizer, { colorScheme: "dark" });
  for (const [className, expected] of [["", LIGHT], ["night", DARK], ["", LIGHT], ["scheme", DARK], ["", LIGHT], ["image", DARK]]) {
    await page.evaluate((name) => (document.documentElement.className = name), className);
    await becomes(() => Promise.all([0, 1].map((index) => paper(frameOf(page, index)))), [expected, LIGHT]);
  }
});

test("a moved passage raises no alarm, and a failed one is a short notice with a link", async () => {
  const pinned = (await fetch(`${put("moving.txt", lines(1, 2000))}?L500-L501&pin=passage`)).headers.get("Text-Fragment");
  const url = `${put("moving.txt", `new\n${lines(1, 2000)}`)}?format=embed`;
  const page = await host([`${url}&${pinned}`, `${url}&L1;length=1`, `${url}#line=1-2`, `${url}&L9999`].map(iframe).join("") + sizer);
  await marks(frameOf(page, 0), lines(500, 501));
  assert.equal(await frameOf(page, 0).locator("#notices").innerText(), "");
  for (const index of [1, 2]) await frameOf(page, index).getByRole("alert").getByRole("link").waitFor();
  await frameOf(page, 3).getByText("The text ends at line 2,001.").waitFor();
  await becomes(() => Promise.all([0, 1, 2, 3].map((index) => heightOf(page, index))), [92, 72, 92, 72]);
  for (const index of [1, 2, 3]) await shown(frameOf(page, index), "");
  for (const query of ["L1;length=1", "line=1-2", "L9999", "region=a"]) await assertAccessible(await open(`${url}&${query}`));
});

test("the source's name stays whole in a narrow frame", async () => {
  const url = put("a/very/long/way/down/into/the/tree/handlers.txt", lines(1, 2000));
  const page = await open(`${url}?format=embed&L1000-L1002&L1500-L1502`, { viewport: { width: 240, height: 300 } });
  const fits = await page.getByText("handlers.txt").evaluate((name) => {
    const buttons = document.querySelector(".actions").getBoundingClientRect();
    return name.scrollWidth <= name.clientWidth && name.getBoundingClientRect().right <= buttons.left && buttons.right <= innerWidth;
  });
  assert(fits);
});

test("the dialog previews its options, and its code shows the same in another site", async () => {
  const guarded = await serve("--frame-ancestor", "https://docs.example.org");
  const page = await open(`${guarded}/src/a.rs?theme=light#L3-L5`);
  await marks(page, "    fn greet() {\n        wave();\n    }\n");
  await page.getByLabel("More to copy").click();
  await page.getByText("Copy embed code").click();
  const [dialog, preview] = [page.getByRole("dialog"), page.frameLocator("#preview iframe")];
  await dialog.getByLabel("Language").fill("rsut");
  await dialog.getByRole("alert").getByText(/the nearest are .*rust/).waitFor();
  assert.equal(await dialog.getByLabel("Embed code").inputValue(), "");
  await dialog.getByLabel("Language").fill("");
  await dialog.getByLabel("Colours").selectOption("dark");
  await dialog.getByLabel("Remove shared indentation").check();
  await shown(preview, "fn greet() {\n    wave();\n}\n");
  await becomes(() => paper(preview), DARK);
  await assertAccessible(page);
  await dialog.getByRole("button", { name: "Copy code" }).click();
  await page.getByText("Embed code copied").waitFor();

  const site = await host((await clipboard(page)).replaceAll(guarded, base));
  await shown(frameOf(site), "fn greet() {\n    wave();\n}\n");
  assert.deepEqual([await paper(frameOf(site)), await heightOf(site)], [DARK, 112]);
});

test("the dialog keeps a region by its name", async () => {
  const page = await open(`${code}?region=greet`);
  await page.getByLabel("More to copy").click();
  await page.getByText("Copy embed code").click();
  await becomes(async () => /src="([^"]*)"/.exec(await page.locator("#embed-code").inputValue())?.[1], `${code}?format=embed&amp;region=greet`);
});

test("the README's embed shows all its lines as pasted, even before its script has run", async () => {
  const readme = fs.readFileSync(new URL("../../README.md", import.meta.url), "utf8");
  const [, name] = /<iframe src="http:\/\/localhost:8080\/([^?]*)/.exec(readme);
  put(name, fs.readFileSync(new URL(`../../${name}`, import.meta.url)));
  const frame = frameOf(await host(/<iframe[^]*?<\/iframe>/.exec(readme)[0].replace("http://localhost:8080", base)));
  await frame.locator(".hl-keyword").first().waitFor();
  assert(await frame.locator("#excerpt").evaluate((excerpt) => excerpt.scrollHeight <= excerpt.clientHeight && excerpt.scrollWidth <= excerpt.clientWidth));
});

test("copied links and embed code have the public address", async () => {
  const page = await open(`${await serve("--public-url", "https://example.org/text")}/src/a.rs#L3`);
  await marks(page, "    fn greet() {\n");
  assert.equal(await copied(page, "plain"), "https://example.org/text/src/a.rs#line=2,3");
  assert.match(await copied(page, "curl"), /^curl 'https:\/\/example.org\/text\/src\/a.rs\?line=2,3;/);
  assert.match(await copied(page, "embed"), /src="https:\/\/example.org\/text\/src\/a.rs\?format=embed.*\n.*src="https:\/\/example.org\/text\/-\/static\/embed.js"/);
});

test("the code's height is right without the script, whatever the screen that made it", async () => {
  const url = put("prose.txt", `${"some words ".repeat(40)}\n`.repeat(6));
  for (const width of [360, 1100]) {
    const page = await open(`${url}#L1-L5`, { viewport: { width, height: 500 } });
    await page.locator("mark").first().waitFor();
    const [frame, script] = (await copied(page, "embed")).split("\n");
    const [bare, sized] = [await host(`<div style="width: 720px">${frame}</div>`), await host(`<div style="width: 720px">${frame.replace(/height="\d+"/, 'height="2000"')}</div>${script}`)];
    await becomes(() => heightOf(sized), await heightOf(bare));
  }
});

test("an embed in a shadow root is sized, and follows the theme", async () => {
  const page = await host(`<body><div><template shadowrootmode="open">${iframe(`${code}?format=embed&L3-L5`)}</template></div>${sizer}`);
  await becomes(() => heightOf(page), 112);
  await page.evaluate(() => (document.body.style.background = "black"));
  await becomes(() => paper(frameOf(page)), DARK);
});
