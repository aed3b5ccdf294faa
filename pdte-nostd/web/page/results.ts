// Predictions, on the page and in a file.

import type { Card, Prediction } from "../src/index.js";
import { element } from "./dom.js";

const MOST_ROWS_SHOWN = 1000;

export function oneResult(card: Card, prediction: Prediction): Node[] {
  const headline = element("p", { class: "headline" }, [
    element("bdi", {}, [answers(card, prediction).join(", ")]),
  ]);
  if (!card.hasProbabilities) return [headline];
  const rows = prediction.probabilities.map((probability, index) =>
    element("tr", {}, [
      element("th", { scope: "row" }, [card.labels[index] ?? `Output ${index}`]),
      element("td", {}, [element("progress", { value: String(probability), "aria-hidden": "true" })]),
      element("td", {}, [percent(probability)]),
    ]),
  );
  return [headline, element("table", {}, [element("caption", {}, ["Probabilities"]), ...rows])];
}

export function manyResults(card: Card, predictions: Prediction[]): Node[] {
  const [first] = predictions;
  if (!first) return [];
  const headings = columns(card, first);
  const line = (tag: "th" | "td", cells: string[]): Node =>
    element(
      "tr",
      {},
      cells.map((cell) => element(tag, {}, [cell])),
    );
  const rows = predictions
    .slice(0, MOST_ROWS_SHOWN)
    .map((one, row) =>
      line("td", [String(row + 1), ...answers(card, one), ...one.probabilities.map(percent)]),
    );
  const cut =
    rows.length < predictions.length ? [`The first ${rows.length}. The download has them all.`] : [];
  const table = element("table", {}, [
    element("caption", {}, cut),
    line("th", ["row", ...headings]),
    ...rows,
  ]);

  const button = element("button", { type: "button" }, ["Download as CSV"]);
  button.onclick = () =>
    download([
      headings,
      ...predictions.map((one) => [...answers(card, one), ...one.probabilities.map(digits)]),
    ]);
  return [
    element("div", { class: "scroll", tabindex: "0", role: "region", "aria-label": "Predictions" }, [table]),
    button,
  ];
}

/** The command's header. */
function columns(card: Card, { values, probabilities }: Prediction): string[] {
  const outputs = values.length > 1 ? values.map((_, output) => `prediction_${output}`) : ["prediction"];
  return [...outputs, ...probabilities.map((_, index) => `p_${card.labels[index] ?? index}`)];
}

function answers(card: Card, { label, values, text }: Prediction): string[] {
  if (label !== undefined) return [label];
  return card.hasIntegers ? text.split(",") : values.map(digits);
}

/** As the command prints: nine significant digits, and from a million on three decimals. */
function digits(value: number): string {
  return String(Number(Math.abs(value) < 1e6 ? value.toPrecision(9) : value.toFixed(3)));
}

/** What is only nearly certain is not rounded to certainty. */
function percent(probability: number): string {
  const rounded = (100 * probability).toFixed(2);
  if (rounded === "0.00" && probability > 0) return "<0.01%";
  return rounded === "100.00" && probability < 1 ? ">99.99%" : `${rounded}%`;
}

function download(lines: string[][]): void {
  const text = lines.map((cells) => `${cells.map(csvCell).join(",")}\n`).join("");
  // Without a byte-order mark, Excel takes a file for a code page.
  const mark = /\P{ASCII}/u.test(text) ? "\ufeff" : "";
  const href = URL.createObjectURL(new Blob([mark, text], { type: "text/csv" }));
  element("a", { href, download: "predictions.csv" }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/**
 * A label comes from the server, and must not be a formula in a spreadsheet. Some of those part cells at
 * semicolons or tabs whatever the quotes, so a formula may start after one too.
 */
function csvCell(cell: string): string {
  const isNumber = cell.trim() !== "" && !Number.isNaN(Number(cell));
  const inert = isNumber ? cell : cell.replace(/(^|[;\t\r\n])(?=[\s"]*[=+\-@])/g, "$1'");
  return inert === "" || /[",;\s]/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
}
