// A proxy on loopback that records each request, and may answer in the server's place.

import { once } from "node:events";
import { createServer, request } from "node:http";
import { buffer } from "node:stream/consumers";

/** `tap.intercept(seen, response)` returns true if it has answered. */
export async function tapped(t, target) {
  const tap = { requests: [], intercept: () => false };
  const server = createServer(async (incoming, response) => {
    const { method, url, headers } = incoming;
    const seen = { method, url, headers, body: await buffer(incoming).catch(() => Buffer.alloc(0)) };
    tap.requests.push(seen);
    if (tap.intercept(seen, response)) return;
    request(target + url, { method, headers, agent: false }, (answer) => {
      answer.pipe(response.writeHead(answer.statusCode, answer.headers));
    })
      .on("error", () => response.destroy())
      .end(seen.body);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  t.after(() => server.close().closeAllConnections());
  tap.url = `http://127.0.0.1:${server.address().port}`;
  tap.bodies = (method) => tap.requests.filter((seen) => seen.method === method).map((seen) => seen.body);
  return tap;
}
