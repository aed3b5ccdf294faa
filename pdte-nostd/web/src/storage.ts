// Secrets between visits: one for each server's origin, in the page's `localStorage`.

import { copyOf, webUrl } from "./arguments.js";
import { SettingsError } from "./errors.js";
import type { Bytes } from "./types.js";

/** Keeps the secret for a server in this browser. Every script of the page's origin can read it. */
export function remember(url: string | URL, secret: Bytes): void {
  const text = btoa(String.fromCharCode(...copyOf(secret, "a secret")));
  withStorage(url, (storage, key) => storage.setItem(key, text));
}

/** The secret that is kept for a server. */
export function recall(url: string | URL): Uint8Array<ArrayBuffer> | undefined {
  return withStorage(url, (storage, key) => {
    const text = storage.getItem(key);
    return text === null ? undefined : Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  });
}

/** Deletes the secret that is kept for a server. */
export function forget(url: string | URL): void {
  withStorage(url, (storage, key) => storage.removeItem(key));
}

function withStorage<T>(url: string | URL, use: (storage: Storage, key: string) => T): T {
  const key = `pdte secret ${webUrl(url).origin}`;
  try {
    return use(localStorage, key);
  } catch (error) {
    throw new SettingsError(
      `localStorage cannot keep a secret here (${error}). Pass one as the option secret`,
    );
  }
}
