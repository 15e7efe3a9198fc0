// The dispatcher's screen's entry point.

import { createActions } from "./actions.js";
import { call } from "./api.js";
import { stayConnected } from "./connection.js";
import { followDays } from "./days.js";
import { listenForDrags } from "./editing/drag.js";
import { listenForSheets } from "./editing/import.js";
import { taskView } from "./editing/task.js";
import { followHistory } from "./history.js";
import { createShapes } from "./map/shapes.js";
import { followNight } from "./night.js";
import { showScreen } from "./screen.js";
import { createStore } from "./store.js";
import { followTheme } from "./theme.js";
import { changesView } from "./views/changes.js";
import { dayBar } from "./views/day-bar.js";
import { fleetView } from "./views/fleet.js";
import { nightView } from "./views/night.js";
import { showNotices } from "./views/notices.js";
import { orderForm } from "./views/order-form.js";

const store = createStore();
const shapes = createShapes();
const notify = showNotices(store);
const actions = createActions(store, notify, followDays(store, shapes, notify));

// Tiles and roads are a nicety. If asking for them fails the map does without, and asks again later.
const ignore = () => {};
const fetchRoads = async (legs) => (await call("POST", "api/shapes", { legs })).shapes;
store.watch(
  ["connection"],
  () => store.connection === "live" && call("GET", "api/map").then((ground) => store.set({ ground }), ignore),
);
store.watch(["scene"], () => store.ground?.roads && shapes.fetchMissing(fetchRoads).catch(ignore));

async function askForRole() {
  if (store.connection !== "live") return;
  await call("GET", "api/access").then(
    ({ role }) => store.set({ role }),
    () => setTimeout(askForRole, 1000),
  );
}
store.watch(["connection"], askForRole);

const changes = changesView(store);
const wholeDay = fleetView(store);
store.watch(["base", "role"], () => {
  changes.hidden = Boolean(store.base?.state);
  wholeDay.hidden = !changes.hidden;
  document.body.classList.toggle("may-change", store.mayChange);
});

followTheme();
followHistory(store);
showScreen(store, {
  shapes,
  actions,
  bar: dayBar(store, actions),
  log: [nightView(store), changes, wholeDay],
  form: orderForm(store, notify, actions),
  task: taskView(store, actions),
});
listenForDrags(store);
listenForSheets(store, actions);
followNight(store);
stayConnected(store);
