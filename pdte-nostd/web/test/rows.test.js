// Rows, as values and as files.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { Client, connect, RowsError } from "pdte";
import {
  assertSame,
  cardOf,
  cellsOf,
  example,
  expected,
  fixture,
  scratch,
  serve,
} from "./support/command.js";

const quietly = { onNote: () => {} };

for (const [name, file] of [
  ["lightgbm-towns", "model.txt"],
  ["catboost-hashed", "model.json"],
  ["bundle-pipeline", "model.json"],
  ["xgboost-3.4-multi-label", "model.json"],
  ["sklearn-tree-two-outputs", "model.json"],
]) {
  test(`${name} gives the command's answers, for a file and for values`, async (t) => {
    const [path, rows] = [fixture(`${name}/${file}`), fixture(`${name}/rows.csv`)];
    const model = await connect((await serve(t, path, "--batch", "8")).url);
    const answers = await expected(path, rows, ...(model.card.hasProbabilities ? ["--proba"] : []));
    assertSame(await model.predictCsv(readFileSync(rows), quietly), answers);

    const [header, ...lines] = cellsOf(readFileSync(rows, "utf8"));
    const typed =
      (line) =>
      ({ name, kind, takesMissing }, at) => {
        const cell = line[name === undefined ? at : header.indexOf(name)];
        if (cell === "" && takesMissing) return Number.NaN;
        return kind === "number" ? Number(cell) : cell;
      };
    const values = lines.map((line) => model.card.features.map(typed(line)));
    assertSame(await model.predictMany(values, quietly), answers);
  });
}

test("files are read in the command's encodings and locales", async (t) => {
  const path = fixture("lightgbm-towns/model.txt");
  const [original] = (await Client.open(await cardOf(path))).card.features
    .slice(-1)
    .map((feature) => feature.categories);
  const categories = ["Œuvre€", "Łódź", "東京", "true", ...original.slice(4)];
  const flags = ["--schema", scratch("schema.json", JSON.stringify({ categories: { kind: categories } }))];
  const model = await connect((await serve(t, path, ...flags, "--batch", "4")).url);
  const withTown = (...bytes) =>
    Buffer.from([
      ...Buffer.from("Title\r\n\r\nKIND;c;b;a\r\n"),
      ...bytes,
      ...Buffer.from(";0,001;40;1,8\r\n"),
    ]);
  const wide = Buffer.from("\ufeffa\tb\tc\tkind\n1.8\t1,040.5\tNA\t東京\n", "utf16le");
  const files = [
    [withTown(0x8c, ...Buffer.from("uvre"), 0x80), "windows-1252"],
    [withTown(0xa3, 0xf3, 0x64, 0x9f), "cp1250"],
    [withTown(0x93, 0x8c, 0x8b, 0x9e), "shift_jis"],
    [withTown(...Buffer.from("Łódź".normalize("NFD")))],
    [wide.subarray(2), "utf-16le"],
    [wide],
    [Buffer.from(wide).swap16()],
  ];
  const proba = model.card.hasProbabilities ? ["--proba"] : [];
  for (const [file, encoding] of files) {
    const rows = [scratch("rows.csv", file), "--encoding", encoding ?? "utf-8"];
    const answers = await expected(path, ...rows, ...flags, ...proba);
    assertSame(await model.predictCsv(new Blob([file]), { ...quietly, encoding }), answers);
    if (encoding) await assert.rejects(model.predictCsv(file), /not text in utf-8. The encoding option/);
  }
  await assert.rejects(model.predictCsv(wide, { encoding: "morse" }), { name: "SettingsError" });
  const onNote = assert.fail;
  assert.deepEqual(
    await model.predict([1, 2, 3, true], { onNote }),
    await model.predict([1, 2, 3, "true"], { onNote }),
  );

  await assert.rejects(model.predictCsv("a,b,c,kind\n1,x,3,true\n"), {
    feature: "b",
    message: /^line 2, column 2 \(b\): "x" is not/,
  });
  await assert.rejects(model.predictCsv("a,b,kind\n1,2,true\n"), { name: "RowsError", feature: "c" });
  const gap = "a,b,c,kind\n,,,\n1,2,3,true\n";
  await assert.rejects(model.predictCsv(gap), /whether there is a header. The header option settles it$/);
  assert.equal((await model.predictCsv(gap, { header: true })).length, 2);
  await assert.rejects(
    model.predictCsv(new Blob(Array(251).fill(new Blob([new Uint8Array(1e6)])))),
    /250000000 bytes/,
  );
});

test("a bad value is refused by its feature and its row", async () => {
  const client = await Client.open(await cardOf(fixture("xgboost-towns/model.ubj")));
  const good = { kind: "Bern", c: null, b: "40", a: 1n, extra: () => {} };
  const { b: _, ...withoutB } = good;
  const cases = [
    [{ ...good, a: "old" }, "a", /^feature "a": "old" is not a number$/],
    [{ ...good, a: "" }, "a", /is not a number/],
    [{ ...good, b: 1e39 }, "b", /too large for f32/],
    [{ ...good, c: new Date() }, "c", /declare the feature a date/],
    [{ ...good, kind: Symbol() }, "kind", /neither text nor a number/],
    [withoutB, "b", /no column for "b"/],
    [[1, 2], undefined, /a row has 2 values, and the model needs 4: "a", "b"/],
    [null, undefined, /must be an object or an array, not Null/],
  ];
  for (const [row, feature, message] of cases) {
    await assert.rejects(client.encryptMany([good, row]), { name: "RowsError", feature, row: 1, message });
  }
  await assert.rejects(client.encryptMany(good), RowsError);
  assert.deepEqual(await client.encryptMany([]), []);

  const notes = [];
  const unknown = { feature: "kind", row: 1, message: /"Zug" is not a category .* to "missing"/ };
  await assert.rejects(client.encryptMany([good, { ...good, kind: "Zug" }]), unknown);
  await client.encrypt({ ...good, kind: "Zug" }, { unknown: "missing", onNote: (note) => notes.push(note) });
  assert.match(notes.join(), /"Zug" is not a category of the model/);
});

test("integers keep all their digits, and one that may have lost some is refused", async (t) => {
  const tree = `{"type": "split", "feature": 0, "threshold": 9007199254740992,
    "left": {"type": "leaf", "value": -1}, "right": {"type": "leaf", "value": 9007199254740993}}`;
  const model = await connect(
    (await serve(t, scratch("wide.json", tree), "--features", "1", "--precision", "64")).url,
  );
  assert.equal((await model.predict([2n ** 53n])).text, "-1");
  assert.equal((await model.predict(new BigUint64Array([2n ** 53n + 1n]))).text, "9007199254740993");
  await assert.rejects(model.predict([2 ** 53]), { feature: 0, message: /may have lost digits/ });

  const client = await Client.open(await cardOf(example("tree.json"), "--features", "4"));
  await assert.rejects(client.encrypt([1, 2, 65536, 4]), {
    feature: 2,
    message: /above the precision of 16 bits/,
  });
  await assert.rejects(client.encrypt([1, undefined, 3, 4]), {
    feature: 1,
    message: /^feature 1: null is missing/,
  });
  await assert.rejects(client.encrypt({ a: 1, b: 2, c: 3, d: 4 }), /names no features, so a row is an array/);
});
