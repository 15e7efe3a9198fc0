// The scene of one van: what Voltant last said of it, and on top of that the taps that it has yet to show.

import { isAssumed } from "../evidence.js";
import { readCharger, readOrder, readPromise, readStop, readVan } from "../rows.js";
import { join } from "../scene-live.js";
import { assemble, readDay, spanOf } from "../scene.js";
import { timeNow } from "./feed.js";
import { isWaiting } from "./taps.js";

// A route's end becomes a homecoming when the van is sent out again.
const kindOf = (stop) => (stop.homecoming ? "end" : stop.kind);
const alike = (stops, id, kind) => stops.filter((stop) => stop.id === id && kindOf(stop) === kind);

/** What names a stop from one scene to the next. */
export function nameOf(stop) {
  const kind = kindOf(stop);
  return { id: stop.id, kind, visit: alike(stop.van.stops, stop.id, kind).indexOf(stop) };
}

export const stopNamed = (stops, { id, kind, visit }) => alike(stops, id, kind)[visit];

function applyTap(route, tap, { units }) {
  const stop = stopNamed([...route.finished, ...route.ahead], tap);
  if (!stop || tap.state === "refused") return;
  const wasFinished = route.finished.includes(stop);
  if (tap.action === "undo") {
    if (!wasFinished || tap.kind === "charger") return;
    Object.assign(stop, { evidence: null, failed: false, note: "" });
    route.finished = route.finished.filter((other) => other !== stop);
    route.ahead = [stop, ...route.ahead];
    return;
  }
  const failed = tap.action === "failed";
  Object.assign(stop, { evidence: "reported", failed, note: tap.note ?? "", unsent: isWaiting(tap) });
  if (wasFinished) return;
  if (tap.time !== null) stop.start = stop.finish = units.readTime(tap.time);
  const isItsDropOff = (other) => other.kind === "drop" && other.id === stop.id;
  route.finished = [...route.finished, stop];
  route.ahead = route.ahead.filter((other) => other !== stop && !(failed && isItsDropOff(other)));
}

export function driverScene(parts, taps) {
  const day = readDay(parts.day);
  const { status, soc_pct: charge, flags, alerts } = parts.state;
  const read = (stops) => stops.map((stop) => readStop(stop, day));
  const driven = read(parts.driven);
  const stops = join(driven, read(parts.planned));
  // What Voltant only assumes, because it has heard nothing, is still to be done as far as the driver is concerned.
  const known = Math.max(1, driven.findLastIndex((stop) => !isAssumed(stop)) + 1);
  const route = { finished: stops.slice(0, known), ahead: stops.slice(known) };
  for (const stop of route.ahead) stop.evidence = null;
  for (const tap of taps) applyTap(route, tap, day);

  const van = readVan(parts.row, day);
  Object.assign(van, {
    stops: [...route.finished, ...route.ahead],
    next: route.finished.length,
    charge: van.battery && (van.battery.capacity * charge) / 100,
    status,
    flags,
    broken: ["broken", "stranded"].includes(status),
    low: flags.includes("low_battery"),
    alerts,
    plug: parts.plug,
  });
  const isRestored = (id) => taps.some((tap) => tap.action === "undo" && tap.kind === "charger" && tap.id === id);
  const scene = assemble(day, {
    now: timeNow(parts),
    span: spanOf(day, [van.stops]),
    finished: parts.day.finished,
    vans: [van],
    orders: Object.values(parts.orders).map((view) => ({ ...readOrder(view.row, day), ...readPromise(view, day) })),
    chargers: parts.chargers.map(({ row, status: state }) => ({
      ...readCharger(row, day),
      out: state === "out" && !isRestored(row.id),
    })),
    unserved: [],
  });
  return { ...scene, van };
}
