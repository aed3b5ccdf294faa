// The steps of the protocol for one card and one secret, which `Client` and `Model` both build on.

import { checkBoolean, checkPositive, copyOf, encodingOf, takesUnknown, webUrl } from "./arguments.js";
import { MessageError, PdteError, RowsError, SettingsError } from "./errors.js";
import type { Fault, Identity, Input, Keys, Name, Output, Query } from "./jobs.js";
import { plainRows, type Rows } from "./rows.js";
import { Thread } from "./thread.js";
import type {
  Bytes,
  CallOptions,
  Card,
  ClientOptions,
  CsvOptions,
  Prediction,
  Progress,
  Row,
} from "./types.js";
import { withAny } from "./waiting.js";

/** The start of a query that names its run. */
const HEAD_BYTES = 64;

/** What every step of one of the user's calls shares. */
export interface Call {
  signal: AbortSignal;
  report(stage: Progress["stage"], done: number, total: number): void;
  note(note: string): void;
  takesUnknown: boolean;
}

/** The query for the rows from `first` on, out of `total`. */
export interface Batch {
  query: Query;
  first: number;
  total: number;
}

export function callOf(options: CallOptions, signal: AbortSignal): Call {
  return {
    signal,
    report: (stage, done, total) => options.onProgress?.({ stage, done, total }),
    note: options.onNote ?? ((note) => console.warn(`pdte: ${note}`)),
    takesUnknown: takesUnknown(options.unknown),
  };
}

/** Ends the worker of an engine that was dropped without being closed. */
const dropped = new FinalizationRegistry((thread: Thread) => thread.end());

export class Engine {
  card!: Card;
  readonly #identity: Identity;
  readonly #thread = new Thread();
  readonly #calls = new Set<AbortController>();
  #isClosed = false;

  static async open(card: Bytes, options: ClientOptions): Promise<Engine> {
    checkPositive(options.maxMessageBytes, "maxMessageBytes");
    const engine = new Engine({
      card: copyOf(card, "a card"),
      secret: options.secret === undefined ? undefined : copyOf(options.secret, "a secret"),
      origin: options.origin === undefined ? undefined : webUrl(options.origin).origin,
      maxMessageBytes: options.maxMessageBytes,
    });
    try {
      const opened = await engine.during(options, (call) => engine.#run(call, "open"));
      engine.card = opened.card;
      engine.#identity.secret?.fill(0);
      engine.#identity.secret = opened.secret;
      return engine;
    } catch (error) {
      engine.close();
      throw error;
    }
  }

  private constructor(identity: Identity) {
    this.#identity = identity;
    dropped.register(this, this.#thread);
  }

  /** Runs one of the user's calls, which its own signal and `close` both cancel. */
  async during<T>(options: CallOptions, work: (call: Call) => Promise<T>): Promise<T> {
    this.#checkOpen();
    const closing = new AbortController();
    this.#calls.add(closing);
    try {
      return await withAny([closing.signal, options.signal], (signal) => work(callOf(options, signal)));
    } finally {
      this.#calls.delete(closing);
    }
  }

  exportSecret(): Uint8Array<ArrayBuffer> {
    this.#checkOpen();
    return copyOf(this.#identity.secret as Uint8Array, "a secret");
  }

  close(): void {
    this.#isClosed = true;
    for (const call of this.#calls) call.abort(new PdteError("the client was closed"));
    this.#thread.end();
    this.#identity.secret?.fill(0);
  }

  async keys(call: Call): Promise<Keys> {
    call.report("keys", 0, this.card.keyBytes);
    const keys = await this.#run(call, "keys");
    call.report("keys", this.card.keyBytes, this.card.keyBytes);
    return keys;
  }

  readRows(rows: readonly Row[], call: Call): Promise<Rows> {
    return this.#run(call, "readRows", plainRows(rows), call.takesUnknown);
  }

  async readCsv(file: Blob | Bytes | string, options: CsvOptions, call: Call): Promise<Rows> {
    const { header } = options;
    checkBoolean(header, "header");
    // A string is text already, and its blob is UTF-8.
    const encoding = encodingOf(typeof file === "string" ? undefined : options.encoding);
    const blob =
      file instanceof Blob ? file : new Blob([typeof file === "string" ? file : copyOf(file, "a file")]);
    await this.#run(call, "checkFileSize", blob.size);
    return this.#run(call, "readCsv", new Uint8Array(await blob.arrayBuffer()), {
      encoding,
      header,
      takesUnknown: call.takesUnknown,
    });
  }

  /** Encrypts rows one query at a time, as each is asked for. */
  async *encrypt({ codes, notes }: Rows, call: Call): AsyncGenerator<Batch> {
    for (const note of notes) call.note(note);
    const width = this.card.features.length;
    const total = codes.length / width;
    let before: Uint8Array | undefined;
    for (let first = 0; first < total; first += this.card.batch) {
      const count = Math.min(this.card.batch, total - first);
      call.report("encrypt", first, total);
      const inRun = { place: first / this.card.batch, isLast: first + count === total, before };
      const query: Query = await this.#run(
        call,
        "encrypt",
        codes.slice(first * width, (first + count) * width),
        inRun,
      );
      before = query.bytes.slice(0, HEAD_BYTES);
      yield { query, first, total };
    }
  }

  decrypt(responses: Uint8Array, queries: Uint8Array | undefined, call: Call): Promise<Prediction[]> {
    return this.#run(call, "decrypt", responses, queries);
  }

  async #run<N extends Name>(call: Call, name: N, ...input: Input<N>): Promise<Output<N>> {
    const onMade = (bytes: number): void => call.report("keys", bytes, this.card.keyBytes);
    const outcome = await this.#thread.run({ identity: this.#identity, name, input }, call.signal, onMade);
    if ("fault" in outcome) throw this.#errorOf(outcome.fault);
    return outcome.output as Output<N>;
  }

  #errorOf({ kind, message, feature, row }: Fault): PdteError {
    switch (kind) {
      case "rows":
        return new RowsError(message, this.card.features[feature ?? -1]?.name ?? feature, row);
      case "message":
        return new MessageError(message);
      case "secret":
        return new SettingsError(`the secret cannot be used: ${message}`);
      case "crash":
        return new PdteError(`the worker failed: ${message}`);
    }
  }

  #checkOpen(): void {
    if (this.#isClosed) throw new PdteError("the client was closed");
  }
}
