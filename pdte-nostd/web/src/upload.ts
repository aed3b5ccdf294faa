// The keys' way to a server: in parts, from wherever it has got to. docs/serving.md has the routes.

import type { Answer, Endpoint, Failure, Request } from "./endpoint.js";
import type { Call } from "./engine.js";
import { RemoteError } from "./errors.js";
import type { Keys } from "./jobs.js";

const PART_BYTES = 1 << 20;
/**
 * The answers of a server that has lost the upload, takes none in parts or has no room for more, or of a gateway that
 * lets none through.
 */
const NO_PARTS = [403, 404, 405, 501, 507];
/** How often an upload is started in parts. After that the keys go in one request. */
const MOST_STARTS = 2;
/** How many parts may leave the server with no more than it once had. */
const MOST_SETBACKS = 32;
const TUS = { "tus-resumable": "1.0.0" };

export class Upload {
  readonly #endpoint: Endpoint;
  readonly #keys: Keys;
  readonly #call: Call;

  constructor(endpoint: Endpoint, keys: Keys, call: Call) {
    this.#endpoint = endpoint;
    this.#keys = keys;
    this.#call = call;
  }

  async send(): Promise<void> {
    const { bytes, hash } = this.#keys;
    this.#report(0);
    try {
      if (await this.#inParts()) return;
      await this.#send({ method: "PUT", route: `/v1/keys/${hash}`, body: bytes });
      this.#report(bytes.length);
    } catch (error) {
      throw error instanceof RemoteError
        ? new RemoteError(`uploading keys: ${error.message}`, error.status)
        : error;
    }
  }

  /** Whether the server has them afterwards. */
  async #inParts(): Promise<boolean> {
    const { bytes, hash } = this.#keys;
    // It is named after the keys, so a later visit finds it too.
    const headers = { ...TUS, "upload-length": String(bytes.length), "idempotency-key": hash };
    // To a page, a server that allows no such headers seems to be down.
    const refusals = globalThis.location ? [...NO_PARTS, undefined] : NO_PARTS;
    for (let starts = 0; starts < MOST_STARTS; starts++) {
      const started = await unless(refusals, this.#send({ method: "POST", route: "/v1/uploads", headers }));
      if (!started) return false;
      if (await unless(NO_PARTS, this.#goOn(started))) return true;
      // Another client with the same secret may have finished it.
      if (await unless([404], this.#send({ method: "HEAD", route: `/v1/keys/${hash}` }))) return true;
    }
    return false;
  }

  async #goOn(started: Answer): Promise<Answer> {
    // Only the id is taken from it, so no answer leads the token elsewhere.
    const id = /\/([\da-f]{64})$/.exec(started.headers.get("location") ?? "")?.[1];
    if (!id) throw this.#badAnswer("no valid Location");
    const route = `/v1/uploads/${id}`;
    let offset = this.#offsetIn(started);
    for (let furthest = offset, setbacks = 0; offset < this.#keys.bytes.length; ) {
      offset = this.#offsetIn(await this.#sendPart(route, offset));
      if (offset <= furthest && ++setbacks > MOST_SETBACKS)
        throw this.#badAnswer("an Upload-Offset that does not grow");
      furthest = Math.max(furthest, offset);
      this.#report(offset);
    }
    return this.#send({ method: "PUT", route: `${route}/${this.#keys.hash}`, headers: TUS });
  }

  /** Gives an answer with the server's offset once that has moved, by the whole part or by what came before a failure. */
  #sendPart(route: string, offset: number): Promise<Answer> {
    const headers = {
      ...TUS,
      "content-type": "application/offset+octet-stream",
      "upload-offset": String(offset),
    };
    const body = this.#keys.bytes.subarray(offset, offset + PART_BYTES);
    const moved = async (signal: AbortSignal): Promise<Answer | Failure | undefined> => {
      const probe = await this.#endpoint.tryOnce({ method: "HEAD", route, headers: TUS }, signal);
      return "cause" in probe || this.#offsetIn(probe) !== offset ? probe : undefined;
    };
    return this.#endpoint.insist(async (signal, hasFailed) => {
      const before = hasFailed ? await moved(signal) : undefined;
      if (before) return before;
      const outcome = await this.#endpoint.tryOnce({ method: "PATCH", route, headers, body }, signal);
      const isConflict = "cause" in outcome && outcome.refusal?.status === 409;
      return isConflict ? ((await moved(signal)) ?? outcome) : outcome;
    }, this.#call);
  }

  #offsetIn({ headers }: Answer): number {
    const offset = headers.get("upload-offset") ?? "";
    if (/^\d+$/.test(offset) && Number(offset) <= this.#keys.bytes.length) return Number(offset);
    throw this.#badAnswer("no valid Upload-Offset");
  }

  #badAnswer(fault: string): RemoteError {
    return new RemoteError(`${this.#endpoint.url} answered with ${fault}`);
  }

  #send(request: Request): Promise<Answer> {
    return this.#endpoint.send(request, this.#call);
  }

  #report(done: number): void {
    this.#call.report("upload", done, this.#keys.bytes.length);
  }
}

/** An answer, or nothing after a failure with one of these statuses. */
function unless(statuses: (number | undefined)[], answer: Promise<Answer>): Promise<Answer | undefined> {
  return answer.catch((error) => {
    if (error instanceof RemoteError && statuses.includes(error.status)) return undefined;
    throw error;
  });
}
