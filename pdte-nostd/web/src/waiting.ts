// Waits that a signal cuts short.

/** The promise's outcome, or the signal's reason if that comes first. */
export function until<T>(promise: Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal.reason);
    if (signal.aborted) abort();
    signal.addEventListener("abort", abort);
    promise.then(resolve, reject).finally(() => signal.removeEventListener("abort", abort));
  });
}

export function sleep(milliseconds: number, signal: AbortSignal): Promise<void> {
  let timer: ReturnType<typeof setTimeout>;
  const slept = new Promise<void>((resolve) => {
    timer = setTimeout(resolve, milliseconds);
  });
  return until(slept, signal).finally(() => clearTimeout(timer));
}

/** Runs work with a signal that any of these sets off. `AbortSignal.any` is too new, and leaks in Node 20. */
export async function withAny<T>(
  signals: (AbortSignal | undefined)[],
  work: (signal: AbortSignal) => Promise<T>,
): Promise<T> {
  const joint = new AbortController();
  const abort = (event: Event): void => joint.abort((event.target as AbortSignal).reason);
  try {
    for (const signal of signals) {
      signal?.throwIfAborted();
      signal?.addEventListener("abort", abort);
    }
    return await work(joint.signal);
  } finally {
    for (const signal of signals) signal?.removeEventListener("abort", abort);
  }
}

/** Lets one piece of work run at a time, in the order of asking. */
export class Turns {
  #last: Promise<void> = Promise.resolve();

  take<T>(signal: AbortSignal, work: () => Promise<T>): Promise<T> {
    const mine = this.#last.then(() => {
      signal.throwIfAborted();
      return work();
    });
    const forget = (): void => {};
    this.#last = mine.then(forget, forget);
    return until(mine, signal);
  }
}
