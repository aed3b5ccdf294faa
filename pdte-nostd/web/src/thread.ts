// The caller's end of a worker.

import type { Job, Outcome, Reply } from "./jobs.js";
import { type Port, spawn } from "./spawn.js";
import { Turns, until } from "./waiting.js";

/** WebAssembly's memory never shrinks, so a worker whose memory has grown past this is replaced. */
const MOST_IDLE_BYTES = 64 << 20;

/** Runs jobs one at a time. A job is cancelled by ending its worker, and the next one starts another. */
export class Thread {
  readonly #turns = new Turns();
  #port: Port | undefined;
  #listener: ((reply: Reply) => void) | undefined;

  run(job: Job, signal: AbortSignal, onMade: (bytes: number) => void): Promise<Outcome> {
    return this.#turns.take(signal, async () => {
      let isReusable = false;
      try {
        const { outcome, memoryBytes } = await until(this.#ask(job, onMade), signal);
        const hasCrashed = "fault" in outcome && outcome.fault.kind === "crash";
        isReusable = !hasCrashed && memoryBytes <= MOST_IDLE_BYTES;
        return outcome;
      } finally {
        this.#listener = undefined;
        this.#port?.hold(false);
        if (!isReusable) this.end();
      }
    });
  }

  end(): void {
    this.#port?.end();
    this.#port = undefined;
  }

  #ask(job: Job, onMade: (bytes: number) => void): Promise<Exclude<Reply, { made: number }>> {
    return new Promise((resolve, reject) => {
      this.#listener = (reply) => {
        try {
          if ("made" in reply) onMade(reply.made);
          else resolve(reply);
        } catch (error) {
          reject(error);
        }
      };
      this.#port ??= this.#start();
      this.#port.hold(true);
      this.#port.post(job);
    });
  }

  #start(): Port {
    // A worker that was ended may still have replies on their way.
    const hear = (reply: Reply): void => {
      if (this.#port === port) this.#listener?.(reply);
    };
    const port = spawn(hear, (message) => {
      hear({ outcome: { fault: { kind: "crash", message } }, memoryBytes: 0 });
      if (this.#port === port) this.end();
    });
    return port;
  }
}
