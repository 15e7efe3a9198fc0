// What the details of an order and of a van say of the rules that only some have.

import { rulesOf } from "../columns.js";
import { html } from "../dom.js";
import { readLoad } from "../rows.js";
import { number } from "../units.js";
import { costText, loadText } from "../words.js";

const MOST_LINKS = 8;
// A cell, by what its column holds.
const SHOWN = {
  duration: (minutes, { units }) => units.duration(minutes),
  distance: (length, { units }) => units.distance(length),
  cost: costText,
  flag: (isSet) => isSet && "yes",
  other: (cell) => (typeof cell === "number" ? number(cell, 2) : [cell].flat().join(", ")),
};

/** A fact for each rule that the row uses. `own` has, by column, the facts that say more than a cell does. */
function ruleFacts(type, row, scene, own = {}) {
  return rulesOf(type, scene.units).flatMap(({ name, rule, holds }) => {
    if (name in own) return own[name];
    if (holds === "load") return [[rule, loadText(readLoad(row, name, scene.loadNames), scene)]];
    return [[rule, name in row && SHOWN[holds](row[name], scene)]];
  });
}

function orderLinks(ids, store) {
  const link = (id) =>
    store.scene.orders.has(id)
      ? html("button", { type: "button", class: "link", onclick: () => store.select("order", id) }, id)
      : id;
  const links = ids.slice(0, MOST_LINKS).map((id, index) => [index > 0 && ", ", link(id)]);
  return ids.length > 0 && [links, ids.length > MOST_LINKS && ` and ${ids.length - MOST_LINKS} more`];
}

export function orderRules(order, store) {
  const { scene } = store;
  const { row } = order;
  const others = (test) =>
    [...scene.orders.values()]
      .filter((one) => one !== order && one.state !== "cancelled" && test(one))
      .map(({ id }) => id);
  const mates =
    order.group &&
    orderLinks(
      others((one) => one.group === order.group),
      store,
    );
  const followers = others((one) => one.after.includes(order.id));
  return ruleFacts("order", row, scene, {
    after: [
      ["After", orderLinks(order.after, store)],
      ["Before", orderLinks(followers, store)],
    ],
    group: [["Group", order.group && [order.group, mates && [", with ", mates]]]],
  });
}

export const vanRules = (van, scene) => ruleFacts("van", van.row, scene);
