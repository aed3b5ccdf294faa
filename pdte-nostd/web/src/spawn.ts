// Starts a worker, in a browser or in Node.

import type { Job, Reply } from "./jobs.js";
import { node } from "./node.js";

export interface Port {
  post(job: Job): void;
  /** Says whether it should keep the process alive. */
  hold(isBusy: boolean): void;
  end(): void;
}

export function spawn(onReply: (reply: Reply) => void, onCrash: (cause: string) => void): Port {
  if (node) {
    // A variable keeps bundlers from shipping the worker twice. The parent's flags may not suit a file.
    const here = import.meta.url;
    const threads = node.getBuiltinModule("node:worker_threads");
    const worker = new threads.Worker(new URL("./worker.js", here), { execArgv: [] });
    worker.on("message", onReply).on("error", (error) => onCrash(String(error)));
    return {
      post: (job) => worker.postMessage(job),
      hold: (isBusy) => (isBusy ? worker.ref() : worker.unref()),
      end: () => void worker.terminate(),
    };
  }
  // Bundlers know this very expression.
  const worker = new Worker(new URL("./worker.js", import.meta.url), { type: "module" });
  worker.onmessage = (event: MessageEvent<Reply>) => onReply(event.data);
  worker.onerror = (event) => onCrash(event.message || "its script cannot be loaded");
  return { post: (job) => worker.postMessage(job), hold: () => {}, end: () => worker.terminate() };
}
