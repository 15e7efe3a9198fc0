// The scene of a running day: what the `fleet` message says has happened, then what the plan says will.

import { readCharger, readOrder, readPlace, readStop, readVan } from "./rows.js";
import { assemble, isVisit, readDay, samePlace, spanOf } from "./scene.js";

// Other alerts repeat what the page works out for itself.
const TOLD = ["low_battery", "stranded", "broken", "silent"];

/** The two messages come at their own pace, so the plan may still hold stops that have since been finished. */
function join(driven, planned) {
  if (!driven.length) return planned;
  const [origin, ...ahead] = planned;
  const isDriven = (stop) =>
    driven.some(
      (past) =>
        past.id === stop.id &&
        past.kind === stop.kind &&
        (isVisit(stop) || stop.kind === "end" || past.start >= origin.depart),
    );
  const rest = ahead.filter((stop) => !isDriven(stop));
  const last = driven.at(-1);
  // A finished stop does not know when the van will leave it; the plan does.
  const twin = planned[planned.indexOf(rest[0]) - 1];
  if (twin && samePlace(twin.at, last.at)) last.depart = Math.max(last.depart, twin.depart);
  return [...driven, ...rest];
}

function liveVan(view, route, alerts, day) {
  const van = readVan(view.row, day);
  const read = (stops) => stops.map((stop) => readStop(stop, day));
  const parked = view.status === "idle" && view.driven.length < 2;
  const driven = parked ? [] : read(view.driven).filter((stop) => stop.depart !== null);
  return Object.assign(van, {
    stops: join(driven, read(route?.stops ?? [])),
    next: driven.length,
    at: readPlace(view.position),
    charge: van.battery && (van.battery.capacity * view.soc_pct) / 100,
    status: view.status,
    broken: ["broken", "stranded"].includes(view.status),
    silent: view.flags.includes("silent"),
    behind: view.flags.includes("late"),
    low: view.flags.includes("low_battery"),
    alerts: alerts.filter(({ vehicle }) => vehicle === view.id).map(({ text }) => text),
  });
}

export function liveScene(fleet, plan) {
  const day = readDay(fleet);
  const routes = new Map(plan.routes.map((route) => [route.vehicle, route]));
  const alerts = fleet.alerts.filter(({ kind }) => TOLD.includes(kind));
  const vans = fleet.vehicles.map((view) => liveVan(view, routes.get(view.id), alerts, day));
  return assemble(day, {
    now: day.units.readTime(fleet.now),
    span: spanOf(
      day,
      vans.map((van) => van.stops),
    ),
    search: fleet.search,
    finished: fleet.finished,
    vans,
    orders: fleet.orders.map(({ row, state }) => ({
      ...readOrder(row, day),
      state: state === "next" ? "planned" : state,
    })),
    chargers: fleet.chargers.map(({ row, status, in_use: inUse }) => ({
      ...readCharger(row, day),
      out: status === "out",
      inUse,
    })),
    unserved: plan.unserved,
  });
}
