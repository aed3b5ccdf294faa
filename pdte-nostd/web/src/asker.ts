// Queries to a server, with an upload of the keys when it lacks them.

import type { Endpoint } from "./endpoint.js";
import type { Batch, Call, Engine } from "./engine.js";
import { RemoteError } from "./errors.js";
import { Upload } from "./upload.js";
import { Turns } from "./waiting.js";

/** Replicas that share no keys may each need them. */
const MOST_UPLOADS = 4;

export class Asker {
  readonly #engine: Engine;
  readonly #endpoint: Endpoint;
  /** Calls that run at once make the keys once, and upload them once. */
  readonly #turns = new Turns();
  #hash: string | undefined;
  /** Megabytes, which are held only until the server is seen to have them. */
  #keys: Uint8Array<ArrayBuffer> | undefined;
  #uploads = 0;
  /** No server has the keys of a new secret, so none need be asked. */
  readonly #isNew: boolean;

  constructor(engine: Engine, endpoint: Endpoint, isNew: boolean) {
    this.#engine = engine;
    this.#endpoint = endpoint;
    this.#isNew = isNew;
  }

  /** The response to a query. */
  async ask({ query, first, total }: Batch, call: Call): Promise<Uint8Array> {
    if (!this.#hash) await this.#turns.take(call.signal, async () => this.#hash ?? this.#makeKeys(call));
    if (this.#isNew) await this.#upload(0, call);
    const route = `/v1/keys/${this.#hash}/query`;
    for (let tries = 0; ; tries++) {
      const uploadsBefore = this.#uploads;
      try {
        call.report("query", first, total);
        const response = await this.#endpoint.send(
          { method: "POST", route, body: query.bytes, most: query.responseBytes },
          call,
        );
        this.dropKeys();
        return response.body;
      } catch (error) {
        if (!(error instanceof RemoteError) || error.status !== 404 || tries === MOST_UPLOADS) throw error;
      }
      await this.#upload(uploadsBefore, call);
    }
  }

  dropKeys(): void {
    this.#keys = undefined;
  }

  async #makeKeys(call: Call): Promise<Uint8Array<ArrayBuffer>> {
    const { bytes, hash } = await this.#engine.keys(call);
    [this.#keys, this.#hash] = [bytes, hash];
    return bytes;
  }

  /** Uploads the keys, unless another call has since there were this many uploads. */
  #upload(uploadsBefore: number, call: Call): Promise<void> {
    return this.#turns.take(call.signal, async () => {
      if (this.#uploads > uploadsBefore) return;
      const bytes = this.#keys ?? (await this.#makeKeys(call));
      await new Upload(this.#endpoint, { bytes, hash: this.#hash as string }, call).send();
      this.#uploads++;
    });
  }
}
