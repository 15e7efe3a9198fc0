// The dispatcher's screen's entry point.

import { createActions } from "./actions.js";
import { call } from "./api.js";
import { stayConnected } from "./connection.js";
import { followHistory } from "./history.js";
import { createShapes } from "./map/shapes.js";
import { showScreen } from "./screen.js";
import { createStore } from "./store.js";
import { followTheme } from "./theme.js";
import { changesView } from "./views/changes.js";
import { showNotices } from "./views/notices.js";
import { orderForm } from "./views/order-form.js";

const store = createStore();
const shapes = createShapes();
const notify = showNotices(store);

// Tiles and roads are a nicety. If asking for them fails the map does without, and asks again later.
const ignore = () => {};
const fetchRoads = async (legs) => (await call("POST", "api/shapes", { legs })).shapes;
store.watch(
  ["connection"],
  () => store.connection === "live" && call("GET", "api/map").then((ground) => store.set({ ground }), ignore),
);
store.watch(["scene"], () => store.ground?.roads && shapes.fetchMissing(fetchRoads).catch(ignore));

followTheme();
followHistory(store);
showScreen(store, { shapes, log: changesView(store), actions: createActions(notify), form: orderForm(store, notify) });
stayConnected(store);
