// Following one van's stream into the store's `day`, and keeping that on the phone.

import { hasToken, keepToken, linkToken, listen, vanPath } from "../api.js";
import { unitsFor } from "../units.js";
import { askForToken } from "../views/token.js";
import { kept } from "./kept.js";
import { pause } from "./pause.js";

const SILENCE_MS = 45_000; // the server speaks every twenty seconds
const FIRST_RETRY_MS = 1000;
const LONGEST_RETRY_MS = 20_000;
const REFUSED_RETRY_MS = 60_000;
const KEPT_MS = 24 * 3600_000;

/** The run's time now. It is counted on from the server's last word, so the phone's own clock may be wrong. */
export function timeNow({ day, now, speed, heardAt }) {
  const units = unitsFor(day.timezone);
  const passed = (speed * (Date.now() - heardAt)) / 1000;
  return units.readTime(now) + (units.geographic ? passed / 60 : passed);
}

/** A stream's first event has every part. Later ones have those that changed, and of the orders only such orders. */
function merged(day, news) {
  const orders = Object.entries({ ...day?.orders, ...news.orders }).filter(([, order]) => order !== null);
  return { ...day, ...news, orders: Object.fromEntries(orders), heardAt: Date.now() };
}

export async function followVan(van, store) {
  const stored = kept(van, "day");
  const keep = (day, connection) => {
    stored.write(day);
    store.set({ day, connection });
  };
  const last = stored.read();
  keep(last && Date.now() - last.heardAt < KEPT_MS ? last : null, "connecting");

  let retry = FIRST_RETRY_MS;
  for (;;) {
    let day = null;
    const error = await listen(`${vanPath(van)}/events`, SILENCE_MS, (name, text) => {
      retry = FIRST_RETRY_MS;
      day = merged(day, JSON.parse(text));
      keep(day, "live");
    }).catch((failure) => failure);

    // Only Voltant's own word counts: a proxy or a hotel's network may answer anything.
    const status = error?.body?.error && error.status;
    if (status === 401 || status === 403) {
      keep(null, "locked");
      if (linkToken) await pause(REFUSED_RETRY_MS);
      else keepToken(await askForToken(hasToken()));
    } else if (status === 404) {
      keep(null, "unknown");
      await pause(REFUSED_RETRY_MS);
    } else {
      store.set({ connection: "lost" });
      await pause(retry);
      retry = Math.min(2 * retry, LONGEST_RETRY_MS);
    }
  }
}
