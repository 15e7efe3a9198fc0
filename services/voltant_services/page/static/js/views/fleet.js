// The report's table of what each van does over the whole day.

import { html, patch } from "../dom.js";
import { number, percent } from "../units.js";
import { emptyNote, vanLink } from "./parts.js";

function row(van, store) {
  const orders = new Set(van.stops.filter(({ kind }) => kind === "order").map(({ id }) => id));
  const lowest = van.battery && percent(Math.min(...van.stops.map((stop) => stop.battery)) / van.battery.capacity);
  const cells = [number(orders.size), number(van.distance), van.battery ? number(van.energy) : "–", lowest ?? "–"];
  return html(
    "tr",
    null,
    html("th", { scope: "row" }, vanLink(van, store)),
    cells.map((cell) => html("td", null, cell)),
  );
}

export function fleetView(store) {
  const body = html("div", { class: "scroll" });
  const { vans, units } = store.scene;
  const used = [...vans.values()].filter((van) => van.stops.length);
  const heads = ["Van", "Orders", units.distanceName, units.energyName, "Lowest"].map((name) =>
    html("th", { scope: "col" }, name),
  );
  const table = html(
    "table",
    null,
    html("thead", null, html("tr", null, heads)),
    html(
      "tbody",
      null,
      used.map((van) => row(van, store)),
    ),
  );
  patch(body, used.length ? table : emptyNote(null, "No van goes out."));
  return html(
    "section",
    { class: "fleet", "aria-label": "The whole day" },
    html("h2", { class: "heading" }, "The whole day"),
    body,
  );
}
