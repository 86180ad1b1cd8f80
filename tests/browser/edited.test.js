// Passage links whose text was edited or deleted, in the viewer and the embed.

import assert from "node:assert/strict";
import test from "node:test";
import { assertAccessible, becomes, copied, hash, lines, marks, open, put, shows } from "./support.js";

const original = lines(1, 5000);
const edited = `a title\n${original.replace("line 3001\n", "line three thousand and one\n")}`;
const present = "line 3000\nline three thousand and one\nline 3002\n";

/** The address of a text that has become `now`, and a fragment that was pinned before that. */
async function pinned(name, now, ranges = "L3000-L3002") {
  const url = put(name, original);
  const fragment = (await fetch(`${url}?${ranges}&pin=passage`)).headers.get("text-fragment");
  put(name, now);
  return [url, fragment];
}

const styleOf = (mark) => mark.evaluate((element) => ["backgroundColor", "textDecorationLine"].map((name) => getComputedStyle(element)[name]));

test("the viewer says that a passage was edited, and offers a link that verifies", async () => {
  const [url, fragment] = await pinned("edited.txt", edited);
  for (const separator of ["#", "?"]) {
    const page = await open(url + separator + fragment);
    await page.getByText("has been edited").waitFor();
    await marks(page, present);
    await shows(page, 3001);
    await page.getByRole("link", { name: "New link" }).click();
    await page.getByText("Unchanged", { exact: true }).waitFor();
    await marks(page, present);
    assert.match(page.url(), /line=3000,3003;passage=/);
    assert.equal(await page.locator(".edited").count(), 0);
  }
});

test("an edited range looks unlike an intact one, in more than colour", async () => {
  const [url, fragment] = await pinned("two.txt", edited, "L3000-L3002&L3010");
  const page = await open(`${url}#${fragment}`);
  await marks(page, `${present}line 3010\n`);
  const [changed, intact] = await Promise.all([styleOf(page.locator("mark").first()), styleOf(page.locator("mark").last())]);
  assert.notEqual(changed[0], intact[0]);
  assert.deepEqual([changed[1], intact[1]], ["underline", "none"]);
});

test("a link that is copied from an edited passage is to its present text", async () => {
  const [url, fragment] = await pinned("copied.txt", edited);
  const page = await open(`${url}#${fragment}`);
  await marks(page, present);
  const reply = await fetch((await copied(page, "passage")).replace("#", "?"));
  assert.deepEqual([reply.headers.get("text-integrity"), await reply.text()], ["verified", present]);
});

test("a failed link opens near its old place, with nothing marked", async () => {
  const [url, fragment] = await pinned("deleted.txt", lines(1, 2999) + lines(3003, 5000));
  for (const separator of ["#", "?"]) {
    const page = await open(url + separator + fragment);
    await page.getByRole("alert").getByText("has changed").waitFor();
    await shows(page, 3000);
    await marks(page, "");
    if (separator === "#") await becomes(() => hash(page), `#${fragment}`);
  }
});

test("an embed shows an edited passage under a quiet label, unless it is told to fail", async () => {
  const [url, fragment] = await pinned("embedded.txt", edited);
  for (const separator of ["#", "&"]) {
    const page = await open(`${url}?format=embed${separator}${fragment}`);
    await becomes(async () => (await page.locator(".text").allTextContents()).join(""), present);
    assert.equal(await page.locator("header #edited").innerText(), "edited");
    assert.equal(await page.locator("#notices p").count(), 0);

    const strict = await open(`${url}?format=embed&edited=fail${separator}${fragment}`);
    await strict.getByRole("alert").waitFor();
    await marks(strict, "");
  }
});

test("axe finds no fault in the pages of an edited passage", async () => {
  const [url, fragment] = await pinned("axe.txt", edited);
  for (const colorScheme of ["light", "dark"]) {
    for (const format of ["html", "embed&context=1"]) {
      const page = await open(`${url}?format=${format}&${fragment}`, { colorScheme });
      await marks(page, present);
      await assertAccessible(page);
    }
  }
});
