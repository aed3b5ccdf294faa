// The steps apart.

import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { readdirSync, readFileSync } from "node:fs";
import { test } from "node:test";
import { Client, MessageError, PdteError, SettingsError } from "pdte";
import {
  assertSame,
  cardOf,
  cellsOf,
  example,
  expected,
  fixture,
  inRepo,
  pdte,
  run,
  scratch,
} from "./support/command.js";

const golden = (name) => readFileSync(fixture(`golden/${name}`));
const secret = golden("secret");
const treeRows = cellsOf(readFileSync(example("tree.csv"), "utf8")).map((row) => row.map(Number));

test("stored cards of the released versions give the stored keys, and their responses open", async () => {
  const names = readdirSync(fixture("golden"))
    .filter((file) => file.endsWith(".response"))
    .map((file) => file.split(".")[0]);
  assert.ok(names.includes("lookup") && names.includes("2-routed"));
  for (const name of names) {
    const client = await Client.open(golden(`${name}.card`), { secret });
    const hash = createHash("sha256")
      .update(await client.keys())
      .digest("hex");
    assert.ok(golden(`${name}.sha256`).includes(`${hash}  keys`), name);
    const files = [fixture(`golden/${name}.card`), fixture(`golden/${name}.response`)];
    const flags = [
      "--secret",
      scratch("secret", secret),
      ...(client.card.hasProbabilities ? ["--proba"] : []),
    ];
    const printed = cellsOf((await pdte("decrypt", ...files, ...flags)).stdout).slice(1);
    assertSame(await client.decryptMany(golden(`${name}.response`)), printed);
    client.close();
  }
});

test("the command answers its queries, and opens the responses with its secret", async () => {
  const [model, origin] = [example("tree.json"), "HTTPS://Example.org:443/model"];
  const client = await Client.open(await cardOf(model, "--features", "4", "--batch", "2"), { origin });
  const queries = await client.encryptMany(treeRows);
  assert.equal(queries.length, 3);
  const [card, keys, response] = [scratch("card"), scratch("keys", await client.keys()), scratch("response")];
  await pdte(
    "evaluate",
    model,
    scratch("query", Buffer.concat(queries)),
    "--card",
    card,
    "--keys",
    keys,
    "-o",
    response,
  );

  const answers = await expected(model, example("tree.csv"));
  assertSame(await client.decryptMany(readFileSync(response)), answers);
  const flags = ["--secret", scratch("secret", client.exportSecret()), "--origin", "https://example.org"];
  assert.deepEqual(cellsOf((await pdte("decrypt", card, response, ...flags)).stdout).slice(1), answers);
  await assert.rejects(client.decrypt(readFileSync(response)), /holds 5 rows: decryptMany/);

  const whole = readFileSync(response);
  const starts = [0, whole.indexOf(whole.subarray(0, 38), 1), whole.lastIndexOf(whole.subarray(0, 38))];
  const responses = starts.map((start, place) => whole.subarray(start, starts[place + 1]));
  for (const [order, message] of [
    [[1, 0, 2], /out of order/],
    [[0, 0, 2], /out of order/],
    [[0, 1, 2, 2], /repeated/],
    [[0, 1], /missing/],
  ]) {
    const given = Buffer.concat(order.map((place) => responses[place]));
    for (const query of [undefined, queries]) {
      await assert.rejects(client.decryptMany(given, { query }), { name: "MessageError", message });
    }
  }
  await assert.rejects(
    client.decryptMany(whole, { query: await client.encryptMany(treeRows) }),
    /another query/,
  );
  assertSame(await client.decryptMany(whole, { query: queries }), answers);
  assertSame([await client.decrypt(responses[2], { query: queries[2] })], answers.slice(4));
});

test("secrets and queries are fresh each time", async () => {
  const [one, other] = [
    await Client.open(golden("2-lookup.card")),
    await Client.open(golden("2-lookup.card")),
  ];
  assert.notDeepEqual(one.exportSecret(), other.exportSecret());
  const row = one.card.features.map(() => 1);
  assert.notDeepEqual(await one.encrypt(row), await one.encrypt(row));
});

test("bad messages and options are refused with their cause", async () => {
  const [card, response] = [golden("2-lookup.card"), golden("2-lookup.response")];
  const client = await Client.open(card, { secret });
  const flipped = (bytes) => bytes.map((byte, at) => byte ^ Number(at === bytes.length - 1));
  const cases = [
    [() => Client.open(flipped(card)), MessageError, /checksum/],
    [() => Client.open(response), MessageError, /expected a card message/],
    [() => Client.open("card"), SettingsError, /a card must be a Uint8Array/],
    [
      () => Client.open(card, { secret: card }),
      SettingsError,
      /the secret cannot be used: expected a secret/,
    ],
    [() => Client.open(card, { origin: "example.org" }), SettingsError, /needs http/],
    [
      () => Client.open(card, { maxMessageBytes: 1000 }),
      MessageError,
      /limit is 1000. maxMessageBytes raises it/,
    ],
    [() => Client.open(card, { maxMessageBytes: Number.NaN }), SettingsError, /maxMessageBytes must be/],
    [() => client.decrypt(new Uint8Array()), MessageError, /truncated/],
    [() => client.decrypt(response.subarray(0, -1)), MessageError, /truncated/],
    [() => client.decrypt(flipped(response)), MessageError, /checksum/],
    [() => client.decrypt(golden("2-rcc.response")), MessageError, /another card/],
    [async () => (await Client.open(card)).decrypt(response), MessageError, /another key/],
  ];
  for (const [call, kind, message] of cases) await assert.rejects(call, { name: kind.name, message });
  assert.ok((await client.decryptMany(response)).length > 0);
});

test("making keys reports progress, and can be cancelled without harm to other calls", async () => {
  const client = await Client.open(golden("2-routed.card"), { secret });
  const [controller, cut, whole] = [new AbortController(), [], []];
  const onProgress = ({ done }) => cut.push(done) > 1 && controller.abort();
  const cancelled = client.keys({ signal: controller.signal, onProgress });
  const queued = client.keys({ onProgress: ({ done, total }) => whole.push(done / total) });
  await assert.rejects(cancelled, { name: "AbortError" });
  assert.equal((await queued).length, client.card.keyBytes);
  assert.ok(cut.at(-1) < client.card.keyBytes);
  assert.ok(
    whole.length > 10 && whole.at(-1) === 1 && whole.every((share, at) => share >= (whole[at - 1] ?? 0)),
  );

  await assert.rejects(client.keys({ signal: AbortSignal.abort(new RangeError("mine")) }), RangeError);
  const onFault = ({ done }) => assert.equal(done, 0);
  await assert.rejects(client.keys({ onProgress: onFault }), assert.AssertionError);
});

test("closing fails the calls under way, and leaves the caller's secret alone", async () => {
  const client = await Client.open(golden("2-lookup.card"), { secret });
  const calls = [client.keys(), client.keys()];
  client.close();
  await Promise.all([...calls, client.keys()].map((call) => assert.rejects(call, /the client was closed/)));
  assert.throws(() => client.exportSecret(), PdteError);
  const { buffer } = Uint8Array.from(secret);
  (await Client.open(golden("2-lookup.card"), { secret: buffer })).close();
  assert.deepEqual(Buffer.from(buffer), golden("secret"));
  assert.deepEqual(secret, golden("secret"));
});

test("a worker ends when its client is closed or dropped, and an idle one lets Node end", async () => {
  const script = `
    import { once } from "node:events";
    import { readFileSync } from "node:fs";
    import { Client } from "pdte";
    const card = readFileSync(${JSON.stringify(fixture("golden/2-lookup.card"))});
    async function ends(use) {
      const started = once(process, "worker");
      await Client.open(card).then(use);
      const timer = setInterval(gc, 20);
      await once((await started)[0], "exit");
      clearInterval(timer);
    }
    globalThis.kept = [await Client.open(card)];
    await ends((client) => { kept.push(client); client.close(); });
    await ends(() => {});
    console.log("ended");`;
  const flags = ["--expose-gc", "--input-type=module", "--eval", script];
  const { stdout } = await run(process.execPath, flags, { cwd: inRepo("pdte-nostd/web"), timeout: 60_000 });
  assert.equal(stdout, "ended\n");
});
