// An order's addresses, how they were placed, and correcting one on the map.

import { html } from "../dom.js";
import { button } from "./parts.js";

const ADDRESSES = { address: "address", drop_address: "drop-off address" };
const CLOSED = ["served", "failed", "cancelled"];

export function addressView(order, store, actions) {
  const mayCorrect = actions && store.ground?.has_addresses && !CLOSED.includes(order.state);
  return Object.entries(ADDRESSES).map(([column, name]) => {
    const address = order.row[column];
    if (!address) return null;
    const byStreet = order.row[`${column}_match`] === "street";
    const title = byStreet ? "Placed only by its street" : name;
    const picking = {
      hint: `Click where ${address} is. Esc leaves it as it is.`,
      take: ([lon, lat]) => actions.correctAddress(address, lat, lon),
    };
    const correct = button(`Correct the ${name} on the map`, () => store.set({ picking }));
    return [
      html("p", { class: `note ${byStreet ? "warn" : ""}` }, html("b", null, title), address),
      mayCorrect && html("div", { class: "actions" }, correct),
    ];
  });
}
