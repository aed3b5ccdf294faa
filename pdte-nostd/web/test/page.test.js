// The page in headless Chromium, against `pdte serve` on another origin.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { host, launch } from "./support/browser.js";
import { cellsOf, example, expected, fixture, inRepo, pdte, scratch, serve } from "./support/command.js";
import { tapped } from "./support/tap.js";

const [browser, site] = await Promise.all([launch(), host(inRepo("pdte-nostd/web"))]);
test.after(() => Promise.all([browser.close(), site.close()]));
const towns = fixture("xgboost-towns/model.ubj");
const serveToPage = (t, model, ...flags) => serve(t, model, "--allow-origin", site.origin, ...flags);

/** The page in a new profile. It may ask nothing of a third origin, and throw nothing. */
async function visit(t, url, options = {}) {
  const context = await browser.newContext(options);
  const [requests, thrown] = [[], []];
  context
    .on("request", (request) => requests.push(request))
    .on("weberror", (error) => thrown.push(error.error()));
  t.after(async () => {
    await context.close();
    const strangers = requests
      .map((request) => new URL(request.url()).origin)
      .filter((origin) => ![site.origin, url].includes(origin));
    assert.deepEqual([strangers, thrown], [[], []]);
  });
  const page = await context.newPage();
  await page.goto(`${site.origin}/?server=${url}`);
  return { page, requests };
}

const controls = (page) => page.locator("#fields :is(input, select)");

async function enter(page, cells) {
  await controls(page).first().waitFor();
  for (const [index, cell] of cells.entries()) {
    const control = controls(page).nth(index);
    const isList = await control.evaluate((control) => control.tagName === "SELECT");
    await (isList ? control.selectOption({ label: cell || "(missing)" }) : control.fill(cell));
  }
}

async function press(page, name) {
  await page.getByRole("button", { name, exact: true }).click();
  await page.locator("#busy").waitFor({ state: "hidden" });
}

/** The answer, with its probabilities as the bars have them. */
async function shown(page) {
  const answer = await page.locator(".headline").textContent();
  const bars = await page.locator("#result progress").evaluateAll((bars) => bars.map((bar) => bar.value));
  return [answer, ...bars.map((value) => Number(value.toPrecision(9)))];
}

const asShown = ([answer, ...probabilities]) => [answer, ...probabilities.map(Number)];

async function predictFile(page, path) {
  await page.getByLabel("CSV file").setInputFiles(path);
  await press(page, "Predict rows");
  const [download] = await Promise.all([page.waitForEvent("download"), press(page, "Download as CSV")]);
  return readFileSync(await download.path(), "utf8");
}

const fitsWidth = (page) => page.evaluate(() => document.documentElement.scrollWidth <= innerWidth);

test("the example model gives the command's answers, by keyboard and from a file", async (t) => {
  const [model, rows] = [example("cancer.json"), example("cancer.csv")];
  const { url } = await serveToPage(t, model);
  const printed = (await pdte("query", url, rows, "--proba", "--secret", scratch("secret"))).stdout;
  const [names, first] = cellsOf(readFileSync(rows, "utf8"));
  const { page } = await visit(t, url, { viewport: { width: 320, height: 640 } });
  await controls(page).first().waitFor();
  assert.deepEqual(await page.locator("#fields label").allTextContents(), names);

  for (const _ of ["server", "connect"]) await page.keyboard.press("Tab");
  for (const cell of first) {
    await page.keyboard.press("Tab");
    await page.keyboard.insertText(cell);
  }
  await page.keyboard.press("Enter");
  assert.deepEqual(await shown(page), asShown(cellsOf(printed)[1]));
  assert.match(await page.locator("#result").textContent(), /85\.61%.*14\.39%/);
  assert.equal(await page.evaluate(() => document.activeElement.id), "outcome");
  assert.match(await page.locator("#reveals").textContent(), /A row is 30 features, as f32/);

  assert.equal(await predictFile(page, rows), printed);
  assert.ok(await fitsWidth(page));
});

test("categories are lists, an empty field is missing, and a bad one is pointed out", async (t) => {
  const rows = [
    ["1.8", "40", "0.001", "Bern"],
    ["1.8", "40", "0.001", "Baku"],
    ["1", "", "", "Lima"],
    ["", "", "", ""],
    ["0", "0", "0", "Bern"],
  ];
  const file = scratch("rows.csv", ["a,b,c,kind", ...rows].join("\n"));
  const answers = await expected(towns, file, "--header", "yes", "--proba");
  assert.equal(new Set(answers.map(String)).size, rows.length);
  const { page } = await visit(t, (await serveToPage(t, towns)).url);
  for (const [index, row] of rows.entries()) {
    await enter(page, row);
    await press(page, "Predict");
    assert.deepEqual(await shown(page), asShown(answers[index]));
  }
  await page.getByLabel("Header").selectOption("yes");
  assert.deepEqual(cellsOf(await predictFile(page, file)).slice(1), answers);

  const foreign = scratch("foreign.csv", Buffer.from("a,b,c,kind\n0,0,0,Z\xfcrich\n", "latin1"));
  const failure = async () => {
    await page.getByLabel("CSV file").setInputFiles(foreign);
    await press(page, "Predict rows");
    return page.locator("#error").textContent();
  };
  assert.match(await failure(), /UTF-8.*encoding/i);
  await page.getByLabel("Encoding").fill("windows-1252");
  assert.match(await failure(), /"Zürich" is not a category/);
  await page.getByLabel("Unknown categories").selectOption("missing");
  assert.deepEqual(
    cellsOf(await predictFile(page, foreign)).slice(1),
    await expected(towns, foreign, "--encoding", "windows-1252", "--unknown", "missing", "--proba"),
  );

  await enter(page, ["1", "1,5"]);
  await press(page, "Predict");
  assert.equal(await page.locator("#error").textContent(), 'Feature "b": "1,5" is not a number.');
  assert.equal(await page.locator(":focus[aria-invalid]").inputValue(), "1,5");
  assert.equal(await page.locator("#result").textContent(), "");
});

test("a pipeline's other categories and its hashed text have fields too", async (t) => {
  for (const [name, chosen] of [
    ["bundle-pipeline", "(another)"],
    ["bundle-hashed", "Zug"],
  ]) {
    const model = fixture(`${name}/model.json`);
    const file = scratch("rows.csv", "a,b,kind,grade\n1,40,Zug,B\n1,40,Bern,B\n1,40,,B\n");
    const answers = await expected(model, file);
    assert.notDeepEqual(answers[0], answers[1]);
    const { page } = await visit(t, (await serveToPage(t, model)).url);
    await controls(page).first().waitFor();
    const names = await page.locator("#fields bdi").allTextContents();
    for (const [index, kind] of [chosen, "Bern", ""].entries()) {
      await enter(
        page,
        names.map((name) => ({ a: "1", b: "40", kind, grade: "B" })[name]),
      );
      await press(page, "Predict");
      assert.deepEqual(await shown(page), answers[index]);
    }
  }
});

test("names that hold HTML or formulas stay text", async (t) => {
  const html = (word) => `<img src=x onerror="window.ran=1"><b>${word}</b>`;
  const names = [html("name"), "__proto__", "long".repeat(60), "</select><script>window.ran=1</script>"];
  const labels = [`=HYPERLINK(1);@${html("no")}`, `-${html("yes")}`];
  const schema = JSON.stringify({
    feature_names: names,
    labels,
    categories: { 3: [html("town"), ..."BCDEF"] },
  });
  const { url } = await serveToPage(t, towns, "--schema", scratch("schema.json", schema));
  // The page's policy would hide a fault here by stopping the script.
  const { page } = await visit(t, url, { bypassCSP: true, viewport: { width: 320, height: 640 } });
  await enter(page, [html("value")]);
  await press(page, "Predict");
  assert.ok((await page.locator("#error").textContent()).includes("<b>name</b>"));
  await enter(page, ["1", "2", "3", html("town")]);
  await press(page, "Predict");
  assert.deepEqual(await page.locator("#fields bdi").allTextContents(), names);
  assert.deepEqual(await page.locator("#result th").allTextContents(), labels);
  assert.ok((await page.locator("#reveals").textContent()).includes(names[3]));
  assert.ok(await fitsWidth(page));

  const saved = await predictFile(page, scratch("rows.csv", "1,2,3,B\n"));
  assert.match(saved, /^prediction,"p_=HYPERLINK\(1\);'@<img.*\n"'[=-]/);
  assert.equal(await page.locator("body :is(img, b, script)").count(), 0);
  assert.equal(await page.evaluate(() => window.ran), undefined);
  assert.ok(await fitsWidth(page));
});

test("a server that is down is named, and the page goes on once it is back", async (t) => {
  const { url, stop } = await serveToPage(t, towns);
  await stop();
  const { page } = await visit(t, url);
  await page.getByRole("alert").getByText(`${url} cannot be reached`).waitFor();
  assert.ok(await page.locator("#model").isHidden());

  const back = await serveToPage(
    t,
    towns,
    "--listen",
    new URL(url).host,
    "--token-file",
    scratch("token", "sesame"),
  );
  await press(page, "Connect");
  await page.getByLabel("Token").fill("sesame");
  await press(page, "Connect");
  await press(page, "Predict");
  assert.equal((await shown(page)).length, 3);

  await back.stop();
  await page.getByRole("button", { name: "Predict", exact: true }).click();
  await page.getByText("Trying again").waitFor();
  await press(page, "Cancel");
  assert.match(await page.locator("#outcome").innerText(), /^Prediction\s+Cancelled\.\s*$/);
});

test("a second visit uploads no keys if the secret was kept, and it is kept only on request", async (t) => {
  const tap = await tapped(t, (await serveToPage(t, towns)).url);
  const { page } = await visit(t, tap.url);
  const uploadsAfterVisit = async () => {
    await page.reload();
    await press(page, "Predict");
    assert.equal((await shown(page)).length, 3);
    return tap.bodies("PUT").length;
  };
  const stored = async () => {
    const { cookies, origins } = await page.context().storageState({ indexedDB: true });
    return cookies.length + origins.length + (await page.evaluate(() => sessionStorage.length));
  };
  assert.deepEqual([await uploadsAfterVisit(), await uploadsAfterVisit(), await stored()], [1, 2, 0]);
  await page.getByLabel("Keep my secret").check();
  assert.deepEqual([await uploadsAfterVisit(), await stored()], [2, 1]);
  assert.equal(await page.locator("#sent-keys").textContent(), "0 bytes");
  await page.getByLabel("Keep my secret").uncheck();
  assert.deepEqual([await stored(), await uploadsAfterVisit()], [0, 3]);

  const uploaded = () =>
    page.evaluate(async (url) => {
      const model = await (await import("./src/index.js")).connect(url, { remember: true });
      await model.predict([1, 2, 3, null]);
      return model.traffic.keys > 0;
    }, tap.url);
  assert.deepEqual([await uploaded(), await page.reload().then(uploaded)], [true, false]);
});

/** A value as text, and a number in both widths and byte orders. */
function spellings(cell) {
  const texts = [Buffer.from(cell), Buffer.from(cell, "utf16le")];
  const floats = [Float32Array, Float64Array].map((Floats) => Buffer.from(Floats.of(Number(cell)).buffer));
  return Number.isNaN(Number(cell))
    ? texts
    : [...texts, ...floats, ...floats.map((bytes) => Buffer.from(bytes).reverse())];
}

test("no request holds a feature, and the page counts the bytes that left", async (t) => {
  const town = "Llanfairpwll";
  const schema = scratch("schema.json", JSON.stringify({ categories: { kind: [town, ..."BCDEF"] } }));
  const tap = await tapped(t, (await serveToPage(t, towns, "--schema", schema)).url);
  const { page, requests } = await visit(t, tap.url);
  const row = ["1.8372645", "41.739281", "0.0019283", town];
  await enter(page, row);
  await press(page, "Predict");
  await predictFile(page, scratch(`${town}.csv`, `${row}\n`));
  await enter(page, ["", "", "", ""]);
  await press(page, "Predict");

  // The keys are megabytes, in which four bytes may occur by chance. They follow from the secret alone.
  const [keys, queries] = [tap.bodies("PATCH"), tap.bodies("POST").filter((body) => body.length > 0)];
  await page.getByLabel("Keep my secret").check();
  const secret = Buffer.from(await page.evaluate(() => Object.values(localStorage)[0]), "base64");
  const card = scratch("card", Buffer.from(await (await fetch(`${tap.url}/v1/card`)).arrayBuffer()));
  await pdte(
    "keygen",
    card,
    "--reuse",
    "--secret",
    scratch("kept", secret),
    "--origin",
    tap.url,
    "--keys",
    scratch("keys"),
  );
  assert.ok(Buffer.concat(keys).equals(readFileSync(scratch("keys"))));

  const leaks = () => {
    const heads = [
      ...tap.requests.map(({ url, headers }) => [url, headers]),
      ...requests.map((sent) => [sent.url(), sent.headers()]),
    ];
    const parts = [
      Buffer.from(JSON.stringify(heads)),
      ...tap.requests.map(({ body }) => body).filter((body) => !keys.includes(body)),
    ];
    const holds = (bytes) => parts.some((part) => part.includes(bytes));
    return row.filter((cell) => spellings(cell).some(holds));
  };
  assert.deepEqual(leaks(), []);
  assert.ok(requests.every((sent) => sent.url().startsWith(`${tap.url}/v1/`) || sent.method() === "GET"));
  assert.ok(queries.every((query) => !query.includes(secret.subarray(10, 42))));
  assert.deepEqual([queries.length, new Set(queries.map((query) => query.length)).size], [3, 1]);
  const alike = queries[0].filter((byte, at) => byte === queries[1][at]).length;
  assert.ok(alike < queries[0].length / 100, "two queries for one row look unrelated");

  const counted = async (id) => Number((await page.locator(id).textContent()).replace(/\D/g, ""));
  assert.deepEqual(
    [await counted("#sent-keys"), await counted("#sent-queries")],
    [Buffer.concat(keys).length, 3 * queries[0].length],
  );

  // The search does find what a careless page would send.
  await page.evaluate(
    ([url, row]) => fetch(`${url}/${row[3]}`, { method: "POST", body: Float32Array.of(row[0]) }),
    [tap.url, row],
  );
  assert.deepEqual(leaks(), [row[0], town]);
});
