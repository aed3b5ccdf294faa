// The page while it is connected to one model.

import {
  type CsvOptions,
  type ManyOptions,
  type Model,
  type Prediction,
  type Progress,
  RowsError,
} from "../src/index.js";
import { byId, element, fill, say, sentence } from "./dom.js";
import { type Field, fieldOf } from "./fields.js";
import { manyResults, oneResult } from "./results.js";

const STAGES: Record<Progress["stage"], string> = {
  keys: "Making your keys…",
  upload: "Sending your public keys…",
  encrypt: "Encrypting…",
  query: "Waiting for the server…",
  decrypt: "Decrypting…",
  wait: "The server is busy or away. Trying again…",
};

export class Visit {
  readonly model: Model;
  readonly url: string;
  readonly #fields: Field[];
  /** The prediction under way. One that has been replaced leaves the page alone. */
  #running: AbortController | undefined;

  constructor(model: Model, url: string) {
    const { features, reveals, answer } = model.card;
    this.model = model;
    this.url = url;
    this.#fields = features.map(fieldOf);
    fill(
      byId("fields"),
      this.#fields.map((field) => field.label),
    );
    fill(
      byId("reveals"),
      reveals.map((fact) => element("li", {}, [fact])),
    );
    say("answer", `For each row you learn ${answer}. Of the model you learn this:`);
    const takesMissing = features.some((feature) => feature.takesMissing);
    say("hint", takesMissing ? "Leave a field empty if its value is missing." : "");
    this.#clear("None yet.");
    this.#showTraffic();
  }

  async predictRow(): Promise<void> {
    const row = this.#fields.map((field) => field.read());
    const failure = await this.#run(
      (options) => this.model.predictMany([row], options),
      ([only]) => (only ? oneResult(this.model.card, only) : []),
    );
    if (!(failure instanceof RowsError)) return;
    const index = this.model.card.features.findIndex(
      ({ name }, index) => (name ?? index) === failure.feature,
    );
    const control = this.#fields[index]?.control;
    control?.setAttribute("aria-invalid", "true");
    control?.after(element("span", { class: "error" }, [sentence(failure)]));
    control?.focus();
  }

  async predictFile(file: File, reading: CsvOptions): Promise<void> {
    await this.#run(
      (options) => this.model.predictCsv(file, { ...options, ...reading }),
      (predictions) => manyResults(this.model.card, predictions),
    );
  }

  cancel(): void {
    this.#running?.abort();
  }

  close(): void {
    this.#running = undefined;
    this.model.close();
  }

  /** Shows the predictions that come, even if later ones fail. Gives that failure. */
  async #run(
    predict: (options: ManyOptions) => Promise<unknown>,
    show: (predictions: Prediction[]) => Node[],
  ): Promise<unknown> {
    this.cancel();
    const running = new AbortController();
    this.#running = running;
    this.#clear("Reading your values…");
    byId("busy").hidden = false;
    byId("outcome").focus();

    const predictions: Prediction[] = [];
    const failure = await predict({
      signal: running.signal,
      onProgress: (progress) => this.#showProgress(progress),
      onNote: (note) => byId("notes").append(element("li", {}, [`Note: ${note}.`])),
      onPrediction: (prediction) => predictions.push(prediction),
    }).then(
      () => undefined,
      (error: unknown) => error,
    );
    if (this.#running !== running) return undefined;

    if (document.activeElement === byId("cancel")) byId("outcome").focus();
    byId("busy").hidden = true;
    const count = predictions.length > 1 ? `${predictions.length} rows.` : "";
    say("status", running.signal.aborted ? `Cancelled. ${count}` : count);
    if (failure && !running.signal.aborted) say("error", sentence(failure));
    fill(byId("result"), show(predictions));
    if (document.activeElement === byId("outcome")) byId("outcome").scrollIntoView({ block: "nearest" });
    this.#running = undefined;
    this.#showTraffic();
    return failure;
  }

  #clear(status: string): void {
    for (const id of ["error", "result", "notes"]) say(id, "");
    for (const { control } of this.#fields) {
      control.removeAttribute("aria-invalid");
      control.nextSibling?.remove();
    }
    byId("result").classList.remove("stale");
    byId("progress").removeAttribute("value");
    byId("busy").hidden = true;
    say("status", status);
  }

  #showProgress({ stage, done, total }: Progress): void {
    const countsRows = ["encrypt", "query", "decrypt"].includes(stage) && total > 1;
    if (stage === "keys" || countsRows) byId<HTMLProgressElement>("progress").value = done / total;
    else byId("progress").removeAttribute("value");
    // Each change is read aloud, so the steps of many rows go by one name.
    const status = countsRows ? `Predicting ${total} rows…` : STAGES[stage];
    if (byId("status").textContent !== status) say("status", status);
    this.#showTraffic();
  }

  #showTraffic(): void {
    const { keys, queries } = this.model.traffic;
    say("sent-queries", `${queries.toLocaleString("en")} bytes`);
    say("sent-keys", `${keys.toLocaleString("en")} bytes`);
  }
}
