// The layout that the live page and the report share.

import { html } from "./dom.js";
import { mapView } from "./map/map.js";
import { attentionView } from "./views/attention.js";
import { detailsView } from "./views/details.js";
import { findView } from "./views/find.js";
import { headerView } from "./views/header.js";
import { startMove } from "./views/order.js";
import { timelineView } from "./views/timeline.js";

function listenForKeys(store, startOrder) {
  addEventListener("keydown", (event) => {
    if (event.target.closest("dialog")) return;
    if (event.key === "Escape") return store.task ? store.endTask() : store.clear();
    if (
      event.ctrlKey ||
      event.metaKey ||
      event.altKey ||
      event.target.closest("input:not([type=range]), select, textarea")
    )
      return;
    const move = () =>
      store.mayChange && store.selection?.type === "order" && store.selected && startMove(store.selected, store);
    const act = { "/": () => document.getElementById("find").focus(), n: startOrder, m: move }[event.key];
    if (!act) return;
    event.preventDefault();
    act();
  });
}

/**
 * `log` lies under what needs attention, and `footer` under the timeline.
 * The live page adds `actions`, `bar` under the top one, `form`, which writes new orders, and `task`, which changes things.
 */
export function showScreen(store, { log, footer, actions, bar, form, task, shapes }) {
  const side = html(
    "aside",
    { class: "side" },
    findView(store, actions?.showDay),
    detailsView(store, actions),
    form?.element,
    task,
    attentionView(store),
    log,
  );
  const main = html("main", null, mapView(store, shapes, form?.place), side, timelineView(store, footer));
  document.getElementById("page").replaceChildren(...[headerView(store, form?.start), bar, main].filter(Boolean));
  listenForKeys(store, form?.start);
}
