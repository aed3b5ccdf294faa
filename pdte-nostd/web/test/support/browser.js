// Headless Chromium, and static files for it on loopback.

import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { chromium } from "playwright-core";
import { preview } from "vite";

export function launch() {
  const onPath = process.env.PATH.split(delimiter).map((folder) => join(folder, "chromium"));
  return chromium.launch({
    executablePath: process.env.CHROMIUM ?? onPath.find(existsSync),
    args: ["--disable-quic", "--no-proxy-server"],
  });
}

/** Serves the `dist` in a folder. */
export async function host(root) {
  const server = await preview({
    root,
    appType: "mpa",
    logLevel: "error",
    preview: { host: "127.0.0.1", port: 0 },
  });
  return { origin: new URL(server.resolvedUrls.local[0]).origin, close: () => server.close() };
}
