// The scene of a running day: what the `fleet` message says has happened, then what the plan says will.

import { readCharger, readOrder, readPlace, readPromise, readRulings, readStop, readVan } from "./rows.js";
import { assemble, isVisit, readDay, samePlace, spanOf } from "./scene.js";

// The page works out what is wrong with an order or a charger for itself, and keeps the other alerts as they are told.
const isTold = ({ order, kind }) => !order && kind !== "charger_out";

const isForLater = ({ state }) => state === "waiting";

/** The two messages come at their own pace, so the plan may still hold stops that have since been finished. */
export function join(driven, planned) {
  if (!driven.length) return planned;
  const [origin, ...ahead] = planned;
  if (!origin) return driven;
  // A van may come to one charger or depot twice, so each stop that is newer than the plan stands for one in it.
  const newer = driven.filter((past) => isVisit(past) || past.kind === "end" || past.finish > origin.depart);
  const rest = ahead.filter((stop) => {
    const index = newer.findIndex((past) => past.id === stop.id && past.kind === stop.kind);
    if (index >= 0) newer.splice(index, 1);
    return index < 0;
  });
  const last = driven.at(-1);
  // A finished stop does not know when the van will leave it; the plan does.
  const twin = planned[planned.indexOf(rest[0]) - 1];
  if (twin && samePlace(twin.at, last.at)) last.depart = Math.max(last.depart, twin.depart);
  return [...driven, ...rest];
}

function liveVan(view, route, alerts, day) {
  const van = readVan(view.row, day);
  const read = (stops) => stops.map((stop) => readStop(stop, day));
  const driven = read(view.driven);
  const stops = join(driven, read(route?.stops ?? []));
  const waitsAtHome = view.status === "waiting" && driven.at(-1)?.homecoming && !view.heading;
  return Object.assign(van, readRulings(view), {
    stops,
    next: driven.length,
    at: readPlace(view.position),
    charge: van.battery && (van.battery.capacity * view.soc_pct) / 100,
    status: waitsAtHome ? "idle" : view.status,
    broken: ["broken", "stranded"].includes(view.status),
    silent: view.flags.includes("silent"),
    behind: view.flags.includes("late"),
    low: view.flags.includes("low_battery"),
    alerts: alerts.filter(({ vehicle }) => vehicle === view.id),
  });
}

export function liveScene(fleet, plan) {
  const day = readDay(fleet);
  const routes = new Map(plan.routes.map((route) => [route.vehicle, route]));
  const alerts = fleet.alerts.filter(isTold);
  const vans = fleet.vehicles.map((view) => liveVan(view, routes.get(view.id), alerts, day));
  return assemble(day, {
    now: day.units.readTime(fleet.now),
    span: spanOf(
      day,
      vans.map((van) => van.stops),
    ),
    search: fleet.search,
    finished: fleet.finished,
    alerts: alerts.filter(({ vehicle }) => !vehicle),
    vans,
    orders: fleet.orders
      .filter((view) => !isForLater(view))
      .map((view) => ({
        ...readOrder(view.row, day),
        ...readPromise(view, day),
        state: view.state === "next" ? "planned" : view.state,
        evidence: view.evidence,
        note: view.note,
      })),
    laterRows: fleet.orders.filter(isForLater).map(({ row }) => row),
    chargers: fleet.chargers.map(({ row, status, in_use: inUse }) => ({
      ...readCharger(row, day),
      out: status === "out",
      inUse,
    })),
    unserved: plan.unserved,
  });
}
