import { checkBoolean } from "./arguments.js";
import { Asker } from "./asker.js";
import { Endpoint } from "./endpoint.js";
import { type Call, callOf, Engine } from "./engine.js";
import { MessageError, RemoteError } from "./errors.js";
import type { Rows } from "./rows.js";
import { recall, remember } from "./storage.js";
import type {
  Bytes,
  CallOptions,
  Card,
  ConnectOptions,
  CsvOptions,
  ManyOptions,
  Prediction,
  Row,
  Traffic,
} from "./types.js";

const MOST_CARD_BYTES = 64 << 20;

/**
 * Fetches the card of the server at a URL such as `https://example.org/model`. The key is bound to the
 * URL's origin, so that each server gets an unrelated one.
 */
export async function connect(url: string | URL, options: ConnectOptions = {}): Promise<Model> {
  checkBoolean(options.remember, "remember");
  const endpoint = new Endpoint(url, options);
  const origin = options.origin ?? endpoint.url;
  const kept = options.remember ? recall(endpoint.url) : undefined;
  const secret = options.secret === undefined ? kept : options.secret;

  const call = callOf(options, options.signal ?? new AbortController().signal);
  const card = await endpoint.send({ method: "GET", route: "/v1/card", most: MOST_CARD_BYTES }, call);
  const engine = await Engine.open(card.body, { ...options, secret, origin }).catch(blame("card", endpoint));
  if (options.remember) remember(endpoint.url, engine.exportSecret());
  return new Model(engine, endpoint, new Asker(engine, endpoint, secret === undefined));
}

/** A model on a server, from `connect`. Its calls may overlap. */
export class Model {
  readonly card: Card;
  readonly #engine: Engine;
  readonly #endpoint: Endpoint;
  readonly #asker: Asker;
  #responseBytes = 0;

  /** @internal */
  constructor(engine: Engine, endpoint: Endpoint, asker: Asker) {
    this.card = engine.card;
    this.#engine = engine;
    this.#endpoint = endpoint;
    this.#asker = asker;
  }

  /** The first call makes the keys, and uploads them if the server lacks them. */
  async predict(row: Row, options: CallOptions = {}): Promise<Prediction> {
    return (await this.predictMany([row], options))[0] as Prediction;
  }

  /** Every value is checked before the first query leaves. */
  predictMany(rows: readonly Row[], options: ManyOptions = {}): Promise<Prediction[]> {
    return this.#predict(options, (call) => this.#engine.readRows(rows, call));
  }

  /** The same for a CSV file or its text, read by the command's rules. */
  predictCsv(file: Blob | Bytes | string, options: CsvOptions = {}): Promise<Prediction[]> {
    return this.#predict(options, (call) => this.#engine.readCsv(file, options, call));
  }

  get traffic(): Traffic {
    return {
      keys: this.#endpoint.sent.PATCH + this.#endpoint.sent.PUT,
      queries: this.#endpoint.sent.POST,
      responses: this.#responseBytes,
    };
  }

  /** As `Client.exportSecret`. */
  exportSecret(): Uint8Array<ArrayBuffer> {
    return this.#engine.exportSecret();
  }

  /** Cancels its calls, frees its memory and wipes its secret. One that is remembered stays. */
  close(): void {
    this.#engine.close();
    this.#asker.dropKeys();
  }

  #predict(options: ManyOptions, read: (call: Call) => Promise<Rows>): Promise<Prediction[]> {
    return this.#engine.during(options, async (call) => {
      const predictions: Prediction[] = [];
      for await (const batch of this.#engine.encrypt(await read(call), call)) {
        const response = await this.#asker.ask(batch, call);
        this.#responseBytes += response.length;
        call.report("decrypt", batch.first, batch.total);
        const found = await this.#engine
          .decrypt(response, batch.query.bytes, call)
          .catch(blame("response", this.#endpoint));
        for (const prediction of found) {
          options.onPrediction?.(prediction, predictions.length);
          predictions.push(prediction);
        }
        call.report("decrypt", predictions.length, batch.total);
      }
      return predictions;
    });
  }
}

/** A message that came whole but is wrong is the server's fault. */
function blame(message: string, endpoint: Endpoint): (error: unknown) => never {
  return (error) => {
    const isWrong = error instanceof MessageError;
    throw isWrong ? new RemoteError(`the ${message} from ${endpoint.url}: ${error.message}`) : error;
  };
}
