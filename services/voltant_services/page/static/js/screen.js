// The layout that the live page and the report share.

import { html } from "./dom.js";
import { mapView } from "./map/map.js";
import { attentionView } from "./views/attention.js";
import { detailsView } from "./views/details.js";
import { findView } from "./views/find.js";
import { headerView } from "./views/header.js";
import { timelineView } from "./views/timeline.js";

function listenForKeys(store, startOrder) {
  addEventListener("keydown", (event) => {
    if (event.target.closest("dialog")) return;
    if (event.key === "Escape") return store.clear();
    if (event.ctrlKey || event.metaKey || event.altKey || event.target.closest("input:not([type=range]), select"))
      return;
    const act = { "/": () => document.getElementById("find").focus(), n: startOrder }[event.key];
    if (!act) return;
    event.preventDefault();
    act();
  });
}

/**
 * `log` lies under what needs attention, and `footer` under the timeline.
 * The live page adds `actions`, and `form`, which writes new orders.
 */
export function showScreen(store, { log, footer, actions, form, shapes }) {
  const side = html(
    "aside",
    { class: "side" },
    findView(store),
    detailsView(store, actions),
    form?.element,
    attentionView(store),
    log,
  );
  const main = html("main", null, mapView(store, shapes, form?.place), side, timelineView(store, footer));
  document.getElementById("page").replaceChildren(headerView(store, form?.start), main);
  listenForKeys(store, form?.start);
}
