// npm run bench -- MODEL ROWS [FLAG...] times one row in the native client, in Node and in Chromium, by turns.
// The flags are those of `pdte card`, and PDTE names a release build of the command.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import { Client } from "pdte";
import { host, launch } from "./support/browser.js";
import { cardOf, inRepo, pdte, scratch } from "./support/command.js";

const TURNS = 7;
assert.ok(
  process.env.PDTE && process.argv.length >= 4,
  "usage: PDTE=RELEASE_BUILD npm run bench -- MODEL ROWS",
);
const [model, rows] = process.argv.slice(2, 4).map((path) => resolve(process.env.INIT_CWD ?? "", path));
const flags = process.argv.slice(4);

/** Whole calls, with the reading of the row and the way to the worker and back. It runs in a page too. */
async function measure([entry, row, { card, secret, response }]) {
  const { Client } = await import(entry);
  const client = await Client.open(Uint8Array.from(card), { secret: Uint8Array.from(secret) });
  const time = async (runs, call) => {
    const times = [];
    while (times.length < runs) {
      const start = performance.now();
      await call();
      times.push(performance.now() - start);
    }
    return times.sort((a, b) => a - b)[runs >> 1];
  };
  const answer = Uint8Array.from(response);
  const figures = {
    keygen_ms: await time(1, () => client.keys()),
    encrypt_ms: await time(11, () => client.encrypt(row)),
    decrypt_ms: await time(11, () => client.decrypt(answer)),
    query_bytes: client.card.queryBytes,
  };
  client.close();
  return figures;
}

const client = await Client.open(await cardOf(model, ...flags));
const row = client.card.features.map(({ kind, categories }) => (kind === "category" ? categories[0] : 1));
const [query, keys] = [scratch("query", await client.encrypt(row)), scratch("keys", await client.keys())];
await pdte("evaluate", model, query, "--card", scratch("card"), "--keys", keys, "-o", scratch("response"));
scratch("secret", client.exportSecret());
const files = Object.fromEntries(
  ["card", "secret", "response"].map((name) => [name, [...readFileSync(scratch(name))]]),
);

const [browser, site] = await Promise.all([launch(), host(inRepo("pdte-nostd/web"))]);
const page = await browser.newPage();
await page.goto(site.origin);
const clients = {
  native: async () => JSON.parse((await pdte("bench", model, rows, "--json", ...flags)).stdout),
  node: () => measure(["pdte", row, files]),
  chromium: () => page.evaluate(measure, ["./src/index.js", row, files]),
};
const turns = { native: [], node: [], chromium: [] };
for (let turn = 0; turn < TURNS; turn++) {
  for (const [name, take] of Object.entries(clients)) turns[name].push(await take());
}
await Promise.all([browser.close(), site.close()]);

const median = (name, figure) => turns[name].map(figure).sort((a, b) => a - b)[TURNS >> 1];
const both = (turn) => turn.encrypt_ms + turn.decrypt_ms;
for (const name of Object.keys(clients)) {
  assert.equal(
    turns[name][0].query_bytes,
    client.card.queryBytes,
    "the cards differ: give --features and --precision",
  );
  const steps = ["keygen", "encrypt", "decrypt"].map(
    (step) => `${step} ${median(name, (turn) => turn[`${step}_ms`]).toFixed(2)} ms`,
  );
  console.log(
    `${name}: ${steps.join(", ")}; the last two ${(median(name, both) / median("native", both)).toFixed(2)} times native`,
  );
}
