// The scene of a finished plan at any moment, worked out from its timetable.

import { pointAlong } from "./map/shapes.js";
import { readCharger, readOrder, readStop, readVan } from "./rows.js";
import { assemble, readDay, spanOf } from "./scene.js";

const WORK = { charger: "charging", break: "resting", waypoint: "waiting" };
const share = (now, from, to) => (now >= to ? 1 : Math.max(0, (now - from) / (to - from)));

function whereabouts(van, stops, now, shapes) {
  const found = stops.findIndex((stop) => stop.finish > now);
  const next = found < 0 ? stops.length : found;
  const [last, stop] = [stops[next - 1], stops[next]];
  if (!last) return { next, at: van.home, charge: van.battery?.first, status: "idle" };
  const charge = last.battery + last.charge;
  if (!stop) return { next, at: last.at, charge, status: "finished" };
  if (now < stop.arrive) {
    const driven = share(now, last.depart, stop.arrive);
    const at = pointAlong(shapes.between(last.at, stop.at), driven);
    return { next, at, charge: charge + driven * (stop.battery - charge), status: driven ? "driving" : "waiting" };
  }
  const status = now < stop.start ? "waiting" : (WORK[stop.kind] ?? "serving");
  return { next, at: stop.at, charge: stop.battery + stop.charge * share(now, stop.start, stop.finish), status };
}

function orderState(order, visits, now) {
  if (!visits) return "unserved";
  if (visits.at(-1).finish <= now) return "served";
  return order.drop && visits[0].finish <= now ? "on_board" : "planned";
}

/** Returns the day's span, and a function from a time in it to a scene. `data` is written by report.py. */
export function replay(data, shapes) {
  const day = readDay(data);
  const routes = new Map(data.routes.map(({ vehicle, stops }) => [vehicle, stops.map((stop) => readStop(stop, day))]));
  const stops = [...routes.values()].flat();
  const visits = new Map();
  for (const stop of stops)
    if (stop.kind === "order" || stop.kind === "drop") visits.set(stop.id, [...(visits.get(stop.id) ?? []), stop]);
  const vans = data.vehicles.map((row) => readVan(row, day));
  const orders = data.orders.map((row) => readOrder(row, day));
  const chargers = data.chargers.map((row) => readCharger(row, day));
  const span = spanOf(day, [...routes.values()]);

  function sceneAt(now) {
    const plugged = stops.filter((stop) => stop.kind === "charger" && stop.start <= now && now < stop.finish);
    return assemble(day, {
      now,
      span,
      isReport: true,
      vans: vans.map((van) => {
        const route = routes.get(van.id) ?? [];
        return { ...van, stops: route, alerts: [], ...whereabouts(van, route, now, shapes) };
      }),
      orders: orders.map((order) => ({ ...order, state: orderState(order, visits.get(order.id), now) })),
      chargers: chargers.map((charger) => ({
        ...charger,
        inUse: plugged.filter(({ id }) => id === charger.id).length,
      })),
      unserved: data.unserved,
    });
  }
  return { span, sceneAt };
}
