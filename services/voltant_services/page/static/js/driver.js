// The driver's page's entry point.

import { createActions } from "./actions.js";
import { stayConnected } from "./connection.js";
import { createStore } from "./store.js";
import { followTheme } from "./theme.js";
import { showNotices } from "./views/notices.js";
import { showRoute } from "./views/route.js";

const store = createStore();

followTheme();
showRoute(
  document.getElementById("page"),
  new URLSearchParams(location.search).get("van"),
  store,
  createActions(showNotices(store)),
);
stayConnected(store);
