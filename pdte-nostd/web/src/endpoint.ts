// A server's requests, each tried until it succeeds or time is up.

import { checkBoolean, checkPositive, isLoopback, webUrl } from "./arguments.js";
import type { Call } from "./engine.js";
import { RemoteError, SettingsError } from "./errors.js";
import { Patience } from "./patience.js";
import type { ConnectOptions } from "./types.js";
import { sleep, withAny } from "./waiting.js";

const TIMEOUT_MS = 600_000;
/** A timer that is set for longer goes off at once. */
const LONGEST_TIMER_MS = 2 ** 31 - 1;
/** What is read of a refusal, or of an answer that should be empty. */
const SPARE_BYTES = 4096;

export interface Request {
  method: "GET" | "HEAD" | "PATCH" | "POST" | "PUT";
  route: string;
  headers?: Record<string, string>;
  body?: Uint8Array<ArrayBuffer>;
  /** The longest answer, if it is to have a body. */
  most?: number;
}

export interface Answer {
  headers: Headers;
  body: Uint8Array;
}

/** How one try fails. `cause` follows the server's name. */
export interface Failure {
  cause: string;
  refusal?: Response;
}

export class Endpoint {
  /** With no slash at its end. */
  readonly url: string;
  /** The bytes in the bodies that the server has answered. */
  readonly sent = { GET: 0, HEAD: 0, PATCH: 0, POST: 0, PUT: 0 };
  readonly #headers: Record<string, string> = {};
  readonly #timeoutMs: number;
  #hasAnswered = false;

  constructor(given: string | URL, { token, allowHttp, timeoutMs = TIMEOUT_MS }: ConnectOptions) {
    const url = webUrl(given);
    if (url.search || url.hash || url.username || url.password) {
      throw new SettingsError("the server's URL cannot be used: it can have no ?, #, user or password");
    }
    this.url = url.origin + url.pathname.replace(/\/+$/, "");
    checkPositive(timeoutMs, "timeoutMs");
    this.#timeoutMs = Math.min(timeoutMs, LONGEST_TIMER_MS);
    checkBoolean(allowHttp, "allowHttp");
    if (token !== undefined) {
      if (typeof token !== "string" || !/^[!-~]+$/.test(token.trim())) {
        throw new SettingsError("the token is empty, or holds other than visible ASCII characters");
      }
      if (url.protocol === "http:" && !isLoopback(url) && !allowHttp) {
        throw new SettingsError(
          `the token would go to ${url.origin} in the clear. Use https://, or set allowHttp`,
        );
      }
      this.#headers.authorization = `Bearer ${token.trim()}`;
    }
  }

  send(request: Request, call: Call): Promise<Answer> {
    return this.insist((signal) => this.tryOnce(request, signal), call);
  }

  /** Repeats an attempt, which is told whether one has failed before. */
  async insist(
    attempt: (signal: AbortSignal, hasFailed: boolean) => Promise<Answer | Failure>,
    call: Call,
  ): Promise<Answer> {
    const [patience, late] = [new Patience(this.#hasAnswered), new AbortController()];
    const deadline = performance.now() + this.#timeoutMs;
    const giveUp = ({ cause, refusal }: Failure): RemoteError =>
      new RemoteError(`${this.url} ${cause}`, refusal?.status || undefined);
    const timeout: Failure = { cause: `gave no answer within the timeout of ${this.#timeoutMs} ms` };
    const timer = setTimeout(() => late.abort(giveUp(timeout)), this.#timeoutMs);
    try {
      for (let hasFailed = false; ; hasFailed = true) {
        const outcome = await withAny([call.signal, late.signal], (signal) => attempt(signal, hasFailed));
        if (!("cause" in outcome)) return outcome;
        const wait = patience.wait(outcome.refusal);
        if (wait === undefined || performance.now() + wait >= deadline) throw giveUp(outcome);
        call.report("wait", 0, Math.round(wait));
        await sleep(wait, call.signal);
      }
    } finally {
      clearTimeout(timer);
    }
  }

  async tryOnce(
    { method, route, headers, body, most = SPARE_BYTES }: Request,
    signal: AbortSignal,
  ): Promise<Answer | Failure> {
    try {
      // The key and the token belong to this URL, and the page's own is none of the server's business.
      const rules: RequestInit = { redirect: "manual", referrerPolicy: "no-referrer", cache: "no-store" };
      const response = await fetch(this.url + route, {
        ...rules,
        method,
        // A browser takes a tenth of a second of the page's thread to send megabytes that are not a Blob.
        body: body && new Blob([body]),
        headers: { ...headers, ...this.#headers },
        signal,
      });
      this.#hasAnswered = true;
      this.sent[method] += body?.length ?? 0;
      const answer = await readPast(response, response.ok ? most : SPARE_BYTES);
      if (!response.ok) return { cause: refused(response, answer, body?.length ?? 0), refusal: response };
      return answer.length > most
        ? { cause: `answered with more than ${most} bytes`, refusal: response }
        : { headers: response.headers, body: answer };
    } catch (error) {
      signal.throwIfAborted();
      return { cause: unreachable(error as Error) };
    }
  }
}

/** A body, whole or until it has more than `most` bytes. */
async function readPast(response: Response, most: number): Promise<Uint8Array> {
  const reader = response.body?.getReader();
  const chunks: Uint8Array<ArrayBuffer>[] = [];
  for (let length = 0; reader && length <= most; ) {
    const { value } = await reader.read();
    if (!value) break;
    chunks.push(value);
    length += value.length;
  }
  await reader?.cancel();
  return new Uint8Array(await new Blob(chunks).arrayBuffer());
}

function refused({ status, type }: Response, answer: Uint8Array, sent: number): string {
  if (type === "opaqueredirect" || (status >= 300 && status < 400)) {
    return "answered with a redirect, which is not followed";
  }
  const text = new TextDecoder()
    .decode(answer)
    .replace(/[\s\p{Cc}]+/gu, " ")
    .trim();
  // A proxy's page only repeats its status.
  const cause = text === "" || text.startsWith("<") ? "" : `: ${text.slice(0, 300)}`;
  const advice = status === 413 ? `. Each proxy on the way must allow a body of ${sent} bytes` : "";
  return `answered ${status}${cause}${advice}`;
}

/** A browser does not say whether a server is down, or only keeps its answer from this page. */
function unreachable(error: Error): string {
  const page = globalThis.location?.origin;
  if (page) return `cannot be reached, or does not allow this page: pdte serve needs --allow-origin ${page}`;
  return `cannot be reached: ${(error.cause as Error | undefined)?.message || error.message}`;
}
