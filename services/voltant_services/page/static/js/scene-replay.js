// The scene of a finished plan at any moment, worked out from its timetable.

import { pointAlong } from "./map/shapes.js";
import { readCharger, readOrder, readPromise, readRulings, readStop, readVan } from "./rows.js";
import { assemble, byId, divideLegs, readDay, spanOf } from "./scene.js";

const WORK = { charger: "charging", break: "resting", waypoint: "waiting" };
const share = (now, from, to) => (now >= to ? 1 : Math.max(0, (now - from) / (to - from)));

function whereabouts(van, stops, now, shapes) {
  const found = stops.findIndex((stop) => stop.finish > now);
  const next = found < 0 ? stops.length : found;
  const [last, stop] = [stops[next - 1], stops[next]];
  if (!last) return { next, at: van.home, charge: van.battery && (stop?.battery ?? van.battery.first), status: "idle" };
  const charge = last.battery + last.charge;
  if (!stop) return { next, at: last.at, charge, status: "finished" };
  if (last.homecoming && now < last.depart) return { next, at: last.at, charge, status: "idle" };
  if (now < stop.arrive) {
    const driven = share(now, last.depart, stop.arrive);
    const at = pointAlong(shapes.leg(last, stop), driven);
    return { next, at, charge: charge + driven * (stop.battery - charge), status: driven ? "driving" : "waiting" };
  }
  const waiting = stop.homecoming ? "idle" : "waiting";
  const status = now < stop.start ? waiting : (WORK[stop.kind] ?? "serving");
  const at = stop.part ? shapes.leg(last, stop).at(-1) : stop.at;
  return { next, at, charge: stop.battery + stop.charge * share(now, stop.start, stop.finish), status };
}

/** The state of an order, with the evidence for it. One that the day ends without is unserved throughout. */
function progressOf(order, visits, isUnserved, now) {
  const last = visits.findLast((stop) => stop.finish <= now);
  const evidence = last?.evidence;
  if (last?.failed) return { state: "failed", evidence, note: last.note };
  if (!visits.length || (isUnserved && !visits.some((stop) => stop.failed))) return { state: "unserved" };
  if (!last) return { state: "planned" };
  return { state: order.drop && last.kind === "order" ? "on_board" : "served", evidence };
}

/** Returns the day's span, and a function from a time in it to a scene. `data` is written by report.py. */
export function replay(data, shapes) {
  const day = readDay(data);
  const routes = new Map(
    data.routes.map(({ vehicle, stops }) => [vehicle, divideLegs(stops.map((stop) => readStop(stop, day)))]),
  );
  const stops = [...routes.values()].flat();
  const visits = new Map();
  for (const stop of stops)
    if (stop.kind === "order" || stop.kind === "drop") visits.set(stop.id, [...(visits.get(stop.id) ?? []), stop]);
  const vans = data.vehicles.map((row) => readVan(row, day));
  const orders = data.orders.map((row) => readOrder(row, day));
  const chargers = data.chargers.map((row) => readCharger(row, day));
  const span = spanOf(day, [...routes.values()]);

  const unserved = byId(data.unserved);

  function sceneAt(now, wholeDay) {
    const plugged = stops.filter((stop) => stop.kind === "charger" && stop.start <= now && now < stop.finish);
    return assemble(day, {
      now,
      span,
      isReport: true,
      wholeDay,
      alerts: [],
      vans: vans.map((van) => {
        const route = routes.get(van.id) ?? [];
        return { ...van, stops: route, alerts: [], ...whereabouts(van, route, now, shapes) };
      }),
      orders: orders.map((order) => ({
        ...order,
        ...progressOf(order, visits.get(order.id) ?? [], unserved.has(order.id), now),
      })),
      chargers: chargers.map((charger) => ({
        ...charger,
        inUse: plugged.filter(({ id }) => id === charger.id).length,
      })),
      unserved: data.unserved,
    });
  }
  const { totals } = sceneAt(span[1]);
  return { span, sceneAt: (now) => sceneAt(now, totals) };
}

/** A draft as it stands before anyone has left, or an earlier day at its end. `document` is what the API gives for a day. */
export function otherDayScene(document, shapes, today) {
  const rows = (views) => views.map(({ row }) => row);
  const { vehicles, chargers } = document;
  const orders = document.orders.filter(({ state }) => state !== "cancelled");
  const data = { name: today.name, objective: today.objective, ...document };
  const { span, sceneAt } = replay(
    { ...data, vehicles: rows(vehicles), orders: rows(orders), chargers: rows(chargers) },
    shapes,
  );
  const isDraft = document.state === "draft";
  const scene = sceneAt(isDraft ? span[0] - 1 : span[1]);
  for (const view of vehicles) Object.assign(scene.vans.get(view.id), readRulings(view));
  for (const view of orders)
    Object.assign(scene.orders.get(view.id), readPromise(view, scene), isDraft && { release: -Infinity });
  for (const { stops, promised } of scene.orders.values()) if (stops.length) stops[0].promised = promised;
  for (const { id, status } of chargers) scene.chargers.get(id).out = status === "out";
  return scene;
}
