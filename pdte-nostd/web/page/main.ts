// Connects to a server, and ties the page's controls to that visit.

import { connect, forget, RemoteError, recall, remember } from "../src/index.js";
import { byId, onSubmit, say, sentence } from "./dom.js";
import { Visit } from "./visit.js";

const server = byId<HTMLInputElement>("server");
const token = byId<HTMLInputElement>("token");
const keep = byId<HTMLInputElement>("remember");
let visit: Visit | undefined;
let connecting: AbortController | undefined;

onSubmit("connection", start);
onSubmit("row", () => visit?.predictRow());
onSubmit("rows", () => {
  const file = byId<HTMLInputElement>("file").files?.[0];
  const header = byId<HTMLSelectElement>("header").value;
  if (!file) return;
  visit?.predictFile(file, {
    header: header === "" ? undefined : header === "yes",
    encoding: byId<HTMLInputElement>("encoding").value.trim() || undefined,
    unknown: byId<HTMLSelectElement>("unknown").value === "missing" ? "missing" : "refuse",
  });
});
byId("cancel").onclick = () => visit?.cancel();
byId("fields").oninput = () => byId("result").classList.add("stale");
keep.onchange = keepOrForget;
// A token is for one server.
server.oninput = () => {
  token.value = "";
};

server.value = server.defaultValue || new URLSearchParams(location.search).get("server") || "";
if (server.value) start();

async function start(): Promise<void> {
  connecting?.abort();
  connecting = new AbortController();
  const { signal } = connecting;
  visit?.close();
  visit = undefined;
  byId("model").hidden = true;
  say("connection-error", "");
  say("connection-status", "Connecting…");
  try {
    const url = server.value.trim();
    const secret = kept(url);
    visit = new Visit(await connect(url, { secret, token: token.value || undefined, signal }), url);
    keep.checked = secret !== undefined;
    byId("model").hidden = false;
    say("connection-status", "");
    if (!server.defaultValue) history.replaceState(null, "", `?${new URLSearchParams({ server: url })}`);
  } catch (error) {
    if (signal.aborted) return;
    say("connection-status", "");
    say("connection-error", sentence(error));
    if (error instanceof RemoteError && error.status === 401) {
      byId("token-field").hidden = false;
      token.focus();
    }
  }
}

/** A browser that blocks storage has kept nothing. */
function kept(url: string): Uint8Array | undefined {
  try {
    return recall(url);
  } catch {
    return undefined;
  }
}

function keepOrForget(): void {
  if (!visit) return;
  try {
    if (keep.checked) remember(visit.url, visit.model.exportSecret());
    else forget(visit.url);
  } catch {
    keep.checked = !keep.checked;
    say("error", "This browser does not let the page keep anything.");
  }
}
