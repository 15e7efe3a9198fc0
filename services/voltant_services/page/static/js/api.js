// Calls to the web process. Addresses are relative, so that the page also works behind a proxy's prefix.

const TOKEN = "voltant.token";
const PATIENCE_MS = 15_000;

/** An answer with an error status. */
export class Refused extends Error {
  constructor(status, body) {
    super(body.error ?? `The server answered ${status}.`);
    this.status = status;
    this.body = body;
  }
}

// Kept for the tab only: on a shared computer the token goes when the tab does.
// A driver's link brings its own.
export const linkToken = new URLSearchParams(location.hash.slice(1)).get("token");
const token = () => linkToken ?? sessionStorage.getItem(TOKEN);
export const hasToken = () => token() !== null;
export const keepToken = (entered) => sessionStorage.setItem(TOKEN, entered);

export const orderPath = (id) => `api/orders/${encodeURIComponent(id)}`;
export const vanPath = (id) => `api/vehicles/${encodeURIComponent(id)}`;

export async function send(path, options) {
  const headers = {
    ...options.headers,
    ...(hasToken() && { Authorization: `Bearer ${token()}` }),
  };
  const response = await fetch(path, { ...options, headers });
  if (response.ok) return response;
  const body = await response.json().catch(() => ({}));
  throw new Refused(response.status, body);
}

function contentOf(body) {
  if (body instanceof ArrayBuffer) return { body, headers: { "Content-Type": "application/octet-stream" } };
  return body && { body: JSON.stringify(body), headers: { "Content-Type": "application/json" } };
}

/** `body` is a file's bytes, or else is sent as JSON. */
export async function call(method, path, body, patience = PATIENCE_MS) {
  try {
    return await (await send(path, { method, signal: AbortSignal.timeout(patience), ...contentOf(body) })).json();
  } catch (error) {
    throw error instanceof Refused ? error : new Error("Voltant did not answer. It is safe to try again.");
  }
}

/** Yield [name, data] for each server-sent event. EventSource would do this, but cannot send a token in a header. */
async function* events(path, signal) {
  const reader = (await send(path, { signal })).body.pipeThrough(new TextDecoderStream()).getReader();
  let unread = "";
  for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
    const blocks = (unread + chunk.value).split(/\r?\n\r?\n/);
    unread = blocks.pop();
    for (const block of blocks) {
      const lines = block.split(/\r?\n/);
      const field = (name) =>
        lines
          .filter((line) => line.startsWith(`${name}:`))
          .map((line) => line.slice(name.length + 1).trim())
          .join("\n");
      if (field("data")) yield [field("event"), field("data")];
    }
  }
}

/** Hear a stream until it breaks. A dead link says nothing, not even that it is dead, so a long silence ends it too. */
export async function listen(path, silence, onEvent) {
  const watchdog = new AbortController();
  const giveUp = () => watchdog.abort();
  let timer = setTimeout(giveUp, silence);
  addEventListener("offline", giveUp);
  try {
    for await (const event of events(path, watchdog.signal)) {
      clearTimeout(timer);
      timer = setTimeout(giveUp, silence);
      onEvent(...event);
    }
  } finally {
    clearTimeout(timer);
    removeEventListener("offline", giveUp);
    giveUp();
  }
}
