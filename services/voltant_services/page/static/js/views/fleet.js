// The table of what each van does over the whole day, for the report and for a day other than today.

import { html, patch } from "../dom.js";
import { EVIDENCE, isAssumed } from "../evidence.js";
import { isVisit } from "../scene.js";
import { number, percent } from "../units.js";
import { emptyNote, tag, vanLink } from "./parts.js";
import { punctualityTable } from "./punctuality.js";

/** The orders that the van served, and under that number those that it leaves out. */
function servedCell(van, { orders }) {
  const closing = van.stops.filter(
    (stop) => isVisit(stop) && (stop.failed || stop.kind === "drop" || !orders.get(stop.id)?.drop),
  );
  const failed = closing.filter((stop) => stop.failed).length;
  const assumed = closing.filter(isAssumed).length;
  return [
    number(closing.length - failed - assumed),
    assumed > 0 && html("div", null, tag(`+${number(assumed)} assumed`, "assumed")),
    failed > 0 && html("div", null, tag(`+${number(failed)} failed`, "bad")),
  ];
}

/** How the stops at customers are known. A plan that nobody has driven has no evidence. */
function evidenceNote(vans) {
  const visits = vans.flatMap((van) => van.stops).filter((stop) => isVisit(stop) && stop.evidence);
  const tally = (evidence) => `${number(visits.filter((stop) => stop.evidence === evidence).length)} ${evidence}`;
  return visits.length > 0 && emptyNote(null, `Stops: ${Object.keys(EVIDENCE).map(tally).join(", ")}.`);
}

function row(van, store) {
  const lowest = van.battery && percent(Math.min(...van.stops.map((stop) => stop.battery)) / van.battery.capacity);
  const cells = [
    servedCell(van, store.scene),
    number(van.distance),
    van.battery ? number(van.energy) : "–",
    lowest ?? "–",
  ];
  return html(
    "tr",
    null,
    html("th", { scope: "row" }, vanLink(van, store)),
    cells.map((cell) => html("td", null, cell)),
  );
}

function wholeDay(store) {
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
  return [evidenceNote(used), used.length ? table : emptyNote(null, "No van goes out."), punctualityTable(store)];
}

/** A report has its scene from the start, and keeps it. The live screen has this table only for other days. */
export function fleetView(store) {
  const body = html("div", { class: "scroll" }, store.scene && wholeDay(store));
  store.watch(["scene"], () => store.scene?.state && patch(body, wholeDay(store)));
  return html(
    "section",
    { class: "fleet", "aria-label": "The whole day" },
    html("h2", { class: "heading" }, "The whole day"),
    body,
  );
}
