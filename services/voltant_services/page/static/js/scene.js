// A scene is the day at one moment, as every view draws it. The live page and the report each make their own
// (scene-live.js, scene-replay.js), and this module does what is common to both.
//
// Places are [x, y] or [lon, lat]. A van's `stops` are its whole day, and `next` is the index of the first not finished.

import { isAssumed, isAssumedHome, isAssumedOut } from "./evidence.js";
import { unitsFor } from "./units.js";

export const VAN_COLOURS = 10;
const MARGIN = 0.015; // of the day, after its last stop

export function readDay(fleet) {
  const units = unitsFor(fleet.timezone);
  const { name, objective, summary, opens, closes } = fleet;
  return {
    name,
    units,
    objective,
    summary,
    opens: units.readTime(opens),
    closes: units.readTime(closes),
    loadNames: fleet.load_names,
    date: fleet.date ?? null,
    state: fleet.state, // "draft" or "driven", for another day than today
    review: Boolean(fleet.review),
    released: fleet.released ?? true,
    searching: Boolean(fleet.searching),
  };
}

export const byId = (things) => new Map(things.map((thing) => [thing.id, thing]));
export const isVisit = ({ kind }) => kind === "order" || kind === "drop";
export const samePlace = (a, b) => a[0] === b[0] && a[1] === b[1];
const sum = (things, amount) => things.reduce((total, thing) => total + amount(thing), 0);

/**
 * A driving break may lie in mid-leg, at a place that no road leads to. Each piece of such a leg is given its `part`:
 * the stops at the leg's ends, and the shares of the way between which the piece runs. Returns the stops.
 */
export function divideLegs(stops) {
  let origin = 0;
  stops.forEach((destination, position) => {
    if (destination.drivingBreak || position === 0) return;
    const pieces = stops.slice(origin + 1, position + 1);
    const length = sum(pieces, (piece) => piece.distance);
    let driven = 0;
    for (const piece of pieces.length > 1 && length > 0 ? pieces : []) {
      const shares = [driven / length, (driven + piece.distance) / length];
      piece.part = { origin: stops[origin].at, destination: destination.at, shares };
      driven += piece.distance;
    }
    origin = position;
  });
  return stops;
}

/** The stop that a driving break on the road is on the way to. Null for any other stop. */
export function onTheWayTo(stop) {
  const share = stop.drivingBreak ? stop.part?.shares[1] : 0;
  if (!(share > 0 && share < 1)) return null;
  const { stops } = stop.van;
  return stops.slice(stops.indexOf(stop)).find(({ drivingBreak, kind }) => !drivingBreak && kind !== "waypoint");
}

function finishVan(van, index, orders, chargers) {
  divideLegs(van.stops);
  van.colour = index % VAN_COLOURS;
  van.out = van.next > 0 && van.next < van.stops.length && van.status !== "idle";
  van.assumedOut = van.out && isAssumedOut(van);
  van.assumedHome = isAssumedHome(van);
  van.stops.forEach((stop, position) => {
    const before = van.stops[position - 1];
    // What a van charged while it was at home shows only in its next stop.
    if (before?.homecoming) before.charge = Math.max(0, stop.battery - before.battery);
    const energy = before ? before.battery + before.charge - stop.battery : 0;
    Object.assign(stop, { van, done: position < van.next, energy });
    const owner = isVisit(stop) ? orders.get(stop.id) : stop.kind === "charger" && chargers.get(stop.id);
    if (!owner) return;
    owner.stops.push(stop);
    if (!isVisit(stop)) return;
    stop.windows = stop.kind === "drop" ? owner.dropWindows : owner.windows;
    stop.promised = stop.kind === "order" ? owner.promised : null;
    Object.assign(owner, { van, late: Math.max(owner.late, stop.late), estimated: owner.estimated || stop.estimated });
  });
  van.distance = sum(van.stops, (stop) => stop.distance);
  van.energy = sum(van.stops, (stop) => stop.energy);
}

/** `served` and `out` leave out what is only assumed. */
function totalsOf(vans, orders) {
  const stops = vans.flatMap((van) => van.stops);
  const counted = (state) => sum(orders, (order) => order.state === state);
  const assumed = sum(orders, (order) => order.state === "served" && isAssumed(order));
  const assumedOut = sum(vans, (van) => van.assumedOut);
  return {
    orders: orders.length - counted("cancelled"),
    served: counted("served") - assumed,
    assumed,
    failed: counted("failed"),
    unserved: counted("unserved"),
    out: sum(vans, (van) => van.out) - assumedOut,
    assumedOut,
    driven: sum(stops, (stop) => stop.done * stop.distance),
    used: sum(stops, (stop) => stop.done * stop.energy),
  };
}

/** From the day's opening to its close, and wider where a route is: last night's shift begins before the day does. */
export function spanOf({ opens, closes }, routes) {
  const first = Math.min(opens, ...routes.map((stops) => stops[0]?.depart ?? opens));
  const last = Math.max(opens, ...routes.map((stops) => stops.at(-1)?.finish ?? opens));
  return [first, Math.max(closes, first + Math.max(1, last - first) * (1 + MARGIN))];
}

/** Link lists of vans, orders and chargers to each other through the vans' stops, and total them. */
export function assemble(day, { vans, orders, chargers, unserved, ...rest }) {
  const depots = [...new Map(vans.map(({ home }) => [String(home), home])).values()];
  const reasons = byId(unserved);
  for (const order of orders)
    Object.assign(order, { stops: [], van: null, late: 0, estimated: false }, reasons.get(order.id));
  for (const charger of chargers)
    Object.assign(charger, { stops: [], atDepot: depots.some((depot) => samePlace(depot, charger.at)) });
  const scene = { ...day, ...rest, depots, vans: byId(vans), orders: byId(orders), chargers: byId(chargers) };
  vans.forEach((van, index) => finishVan(van, index, scene.orders, scene.chargers));
  for (const charger of chargers) charger.stops.sort((a, b) => a.start - b.start);
  return Object.assign(scene, { electric: vans.some((van) => van.battery), totals: totalsOf(vans, orders) });
}
