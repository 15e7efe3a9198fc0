// The driver's page's entry point.

import { chooseVan } from "./driver/chooser.js";
import { followVan } from "./driver/feed.js";
import { createPosition } from "./driver/position.js";
import { createTaps } from "./driver/taps.js";
import { showRoute } from "./driver/view.js";
import { createStore } from "./store.js";
import { followTheme } from "./theme.js";

const page = document.getElementById("page");
const van = new URLSearchParams(location.search).get("van");

/** Browsers offer a service worker only over HTTPS, or on the machine itself. */
function keepPageOnPhone() {
  const { serviceWorker } = navigator;
  if (serviceWorker?.controller) serviceWorker.addEventListener("controllerchange", () => location.reload());
  serviceWorker?.register("driver-worker.js", { scope: "driver" }).catch(() => {});
}

followTheme();
keepPageOnPhone();
// A new link for the same van differs only after the "#", which by itself loads nothing.
addEventListener("hashchange", () => location.reload());
if (van === null) {
  chooseVan(page);
} else {
  const store = createStore({ day: null, taps: [], position: "off" });
  showRoute(page, van, store, createTaps(van, store), createPosition(van, store));
  followVan(van, store);
}
