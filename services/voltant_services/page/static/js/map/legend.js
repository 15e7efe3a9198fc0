// The key to the map, drawn by the code that draws the map.

import { html } from "../dom.js";
import { isAssumed } from "../evidence.js";
import { chargerMark, orderMark } from "./marks.js";
import { freshPen } from "./pens.js";
import { strokeRoute } from "./still.js";

const SIZE = 20;
const MIDDLE = [SIZE / 2, SIZE / 2];
const LINE = [
  [
    [3, SIZE / 2],
    [SIZE - 3, SIZE / 2],
  ],
];

const order = (look) => (pen, colours) =>
  orderMark(pen, MIDDLE, { colour: colours.muted, size: 3.8, ...look }, colours);
const some = (test) => (scene) => [...scene.orders.values()].some(test);

// Name, drawing, and when the entry is needed if not always.
const ENTRIES = [
  ["Planned", (pen, colours) => strokeRoute(pen, LINE, colours.muted, 2)],
  ["Driven", (pen, colours) => strokeRoute(pen, LINE, colours.muted, 1.5, [0.1, 4])],
  ["Pickup", order({})],
  ["Delivery", order({ setsDown: true }), some(({ kind }) => kind === "delivery")],
  ["Drop-off", order({ setsDown: true }), some(({ drop }) => drop)],
  ["Priority", order({ priority: 1 }), some(({ priority }) => priority > 0)],
  ["Served", order({ state: "served" })],
  ["Assumed", order({ state: "served", assumed: true }), some(isAssumed)],
  ["Failed", order({ state: "failed" }), some(({ state }) => state === "failed")],
  ["Late", order({ late: true }), some(({ late }) => late > 0)],
  ["Unserved", order({ state: "unserved" }), some(({ state }) => state === "unserved")],
  ["Charger", (pen, colours) => chargerMark(pen, MIDDLE, { inUse: 0 }, colours), (scene) => scene.chargers.size > 0],
];

export function createLegend() {
  const items = ENTRIES.map(([name]) => html("li", null, html("canvas"), name));
  return {
    element: html("ul", { class: "legend" }, items),
    paint: (colours) =>
      ENTRIES.forEach(([, draw], index) => draw(freshPen(items[index].firstChild, SIZE, SIZE), colours)),
    show: (scene) =>
      ENTRIES.forEach(([, , needed], index) => (items[index].hidden = Boolean(needed) && !needed(scene))),
  };
}
