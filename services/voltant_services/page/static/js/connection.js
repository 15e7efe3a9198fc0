// Following the event stream into the store, and coming back when it breaks.

import { hasToken, keepToken, listen } from "./api.js";
import { changesPlan, readChange, withChange } from "./log.js";
import { askForToken } from "./views/token.js";

const SILENCE_MS = 10_000; // the server speaks every two seconds
const [FIRST_RETRY_MS, LONGEST_RETRY_MS] = [500, 5000];

function createListener(store) {
  const texts = {}; // the newest of each, left unparsed until a frame needs it
  const documents = {};
  let changes = [];
  let due = false;

  // A hidden tab gets no frames, and so does no work.
  function show() {
    due = false;
    for (const name of Object.keys(texts)) {
      documents[name] = JSON.parse(texts[name]);
      delete texts[name];
    }
    const { fleet, plan, health } = documents;
    const news = changes.findLast(changesPlan);
    const fresh = store.scene && news !== store.changes.findLast(changesPlan) && { news };
    store.set({
      changes,
      problems: health?.problems ?? [],
      ...fresh,
      ...(fleet && plan && { stream: { fleet, plan } }),
    });
  }

  return (name, text) => {
    if (name === "change") {
      changes = withChange(changes, readChange(JSON.parse(text)));
    } else {
      texts[name] = text;
    }
    if (!due) requestAnimationFrame(show);
    due = true;
  };
}

export async function stayConnected(store) {
  const take = createListener(store);
  let pause = FIRST_RETRY_MS;
  for (;;) {
    try {
      await listen("api/events", SILENCE_MS, (name, text) => {
        pause = FIRST_RETRY_MS;
        if (store.connection !== "live") store.set({ connection: "live" });
        take(name, text);
      });
    } catch (error) {
      if (error.status === 401 || error.status === 403) {
        store.set({ connection: "locked" });
        keepToken(await askForToken(hasToken()));
        continue;
      }
    }
    store.set({ connection: "lost" });
    await new Promise((resolve) => setTimeout(resolve, pause));
    pause = Math.min(2 * pause, LONGEST_RETRY_MS);
  }
}
