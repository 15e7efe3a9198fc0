// What the details of an order and of a van say of the rules that only some have.

import { html } from "../dom.js";
import { count, money, number, percent } from "../units.js";
import { loadText } from "../words.js";

const MOST_LINKS = 8;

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
  const { units } = scene;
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
  const inKm = scene.objective === "vehicles";
  return [
    ["Returns", loadText(order.returnLoad, scene)],
    ["Setup", order.setup > 0 && units.duration(order.setup)],
    ["Drop-off setup", order.dropSetup > 0 && units.duration(order.dropSetup)],
    ["Longest ride", order.longestRide !== null && units.duration(order.longestRide)],
    ["After", orderLinks(order.after, store)],
    [
      "Before",
      orderLinks(
        others((one) => one.after.includes(order.id)),
        store,
      ),
    ],
    ["Group", order.group && [order.group, mates && [", with ", mates]]],
    ["Prize", order.prize !== null && (inKm ? units.distance(order.prize) : money(order.prize))],
  ];
}

export function vanRules(van, { units }) {
  const limits = [
    van.longestDistance !== null && units.distance(van.longestDistance),
    van.mostStops !== null && count(van.mostStops, "stop"),
  ].filter(Boolean);
  const { driveLimit } = van;
  return [
    [
      "Driving",
      driveLimit && `a break of ${units.duration(driveLimit.pause)} after ${units.duration(driveLimit.longest)}`,
    ],
    ["At most", limits.join(" and ")],
    ["Speed", van.speedFactor !== 1 && `${percent(van.speedFactor)} of the usual`],
    ["Service", van.serviceFactor !== 1 && `${number(van.serviceFactor, 2)} times as long`],
  ];
}
