// Chains of links, combinations of features and dates, against what the command makes of the same totals.

import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { test } from "node:test";
import { connect } from "pdte";
import { assertSame, cellsOf, expected, fixture, scratch, serve } from "./support/command.js";

const cases = readdirSync(fixture("")).filter((name) => name.startsWith("links-"));
assert.ok(cases.length >= 7);

for (const name of [...cases, "catboost-combinations"]) {
  test(name, async (t) => {
    const file = fixture(`${name}/model.${name.startsWith("links-") ? "json" : "cbm"}`);
    const lines = readFileSync(fixture(`${name}/rows.csv`), "utf8").split("\n");
    const rows = scratch(`${name}.csv`, lines.slice(0, 5).join("\n"));
    const model = await connect((await serve(t, file, "--batch", "4")).url);
    const flags = model.card.hasProbabilities ? ["--proba", "--raw-labels"] : [];
    assertSame(await model.predictCsv(readFileSync(rows)), await expected(file, rows, ...flags));
  });
}

test("a date is a Date, a text or a number", async (t) => {
  const model = await connect((await serve(t, fixture("bundle-dates/model.json"), "--batch", "3")).url);
  assert.equal(model.card.features[0].kind, "date");
  const [[day], [answer]] = ["rows", "expected"].map(
    (name) => cellsOf(readFileSync(fixture(`bundle-dates/${name}.csv`), "utf8"))[1],
  );
  const predictions = await model.predictMany([[new Date(day)], [day], [Date.parse(day) / 1000]]);
  assertSame(predictions, [[answer], [answer], [answer]]);
  await assert.rejects(model.predict([new Date("never")]), /Invalid Date is no date/);
});
