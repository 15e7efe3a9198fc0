// Keeping the live screen's night up to date. It changes seldom, so it is asked for and not streamed.

import { call } from "./api.js";

const EVERY_MS = 3000;

export function followNight(store) {
  async function ask() {
    if (store.connection === "live" && store.scene?.units.geographic && !document.hidden) {
      // The screen says by other means that it is offline, and keeps the last night until then.
      const night = await call("GET", "api/night").catch(() => store.night);
      store.set({ night });
    }
    setTimeout(ask, store.night ? EVERY_MS : EVERY_MS / 6);
  }
  ask();
}
