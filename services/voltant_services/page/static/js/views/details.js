// The panel of whatever is selected.

import { html, patch } from "../dom.js";
import { chargerDetails } from "./charger.js";
import { orderDetails } from "./order.js";
import { vanDetails } from "./van.js";

const DETAILS = { van: vanDetails, order: orderDetails, charger: chargerDetails };

/** Where the user may change nothing, the panel only shows. */
export function detailsView(store, actions) {
  const panel = html("section", { class: "panel details", "aria-label": "Details", tabindex: -1 });
  store.watch(["scene", "selection", "history", "task", "role"], () => {
    const { selection, selected } = store;
    const hadFocus = panel.contains(document.activeElement);
    panel.hidden = !selected || Boolean(store.task);
    const key = selected && `${selection.type} ${selection.id}`;
    patch(
      panel,
      selected &&
        html(
          "div",
          { class: "scroll", "data-key": key },
          DETAILS[selection.type](selected, store, store.mayChange && actions),
        ),
    );
    // Following a link inside the panel replaces the link, which would send the keyboard back to the top of the page.
    if (hadFocus && !panel.contains(document.activeElement)) panel.focus();
  });
  return panel;
}
