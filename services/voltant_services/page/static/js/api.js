// Calls to the web process. Addresses are relative, so that the page also works behind a proxy's prefix.

const TOKEN = "voltant.token";
const PATIENCE_MS = 15_000;

/** An answer with an error status. */
export class Refused extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

// Kept for the tab only: on a shared computer the token goes when the tab does.
export const hasToken = () => sessionStorage.getItem(TOKEN) !== null;
export const keepToken = (token) => sessionStorage.setItem(TOKEN, token);

export const orderPath = (id) => `api/orders/${encodeURIComponent(id)}`;

async function send(path, options) {
  const headers = {
    ...options.headers,
    ...(hasToken() && { Authorization: `Bearer ${sessionStorage.getItem(TOKEN)}` }),
  };
  const response = await fetch(path, { ...options, headers });
  if (response.ok) return response;
  const body = await response.json().catch(() => ({}));
  throw new Refused(response.status, body.error ?? `The server answered ${response.status}.`);
}

export async function call(method, path, body) {
  const content = body && { body: JSON.stringify(body), headers: { "Content-Type": "application/json" } };
  try {
    return await (await send(path, { method, signal: AbortSignal.timeout(PATIENCE_MS), ...content })).json();
  } catch (error) {
    throw error instanceof Refused ? error : new Error("Voltant did not answer. It is safe to try again.");
  }
}

/** Yield [name, data] for each server-sent event. EventSource would do this, but cannot send a token in a header. */
export async function* events(path, signal) {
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
