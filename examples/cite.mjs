// Turns a JSON list of quotations into links that you can store. Given those links, it says what has become of each.
//
//   echo '["shall pay the rent", "may keep a dog"]' | node cite.mjs http://localhost:8080/lease.txt > links.json
//   node cite.mjs http://localhost:8080/lease.txt --check < links.json
//
// `ask` also works in a page of another site, if the server's setting `cors-origin` names that site.

import process from "node:process";
import { json } from "node:stream/consumers";

/** @type {(url: string, items: unknown[]) => Promise<Record<string, string>[]>} */
async function ask(url, items) {
  const response = await fetch(url, { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(items) });
  if (!response.ok) throw new Error(await response.text());
  return (await response.json()).results;
}

const [url, given] = [process.argv[2], /** @type {string[]} */ (await json(process.stdin))];
if (process.argv.includes("--check")) {
  const selectors = given.map((link) => ({ type: "FragmentSelector", value: link.split("#")[1] }));
  for (const [n, result] of (await ask(`${url}?edited=show`, selectors)).entries()) {
    console.log(result.code ?? result.integrity, given[n]);
  }
} else {
  const links = [];
  for (const [n, result] of (await ask(`${url}?pin=passage`, given)).entries()) {
    if (result.code || result.ambiguous) console.error(`"${given[n]}": ${result.detail ?? "ambiguous; quote more"}`);
    else links.push(`${url}#${result.fragment}`);
  }
  console.log(JSON.stringify(links));
}
