// A van's sequence of visits, and what it becomes when one is moved.
//
// A move is { order, kind, van, after }: that stop of that order goes to that van, after the visit that `after` names
// by { id, kind }, or first if it is null.

import { isVisit } from "../scene.js";

const isNamed = (stop, name) => stop.id === name.id && stop.kind === name.kind;

export const openVisits = (van) => van.stops.filter((stop) => isVisit(stop) && !stop.done);

/** The stops of an order that are still to be made. */
export function openKinds(order) {
  if (!["planned", "unserved", "on_board"].includes(order.state)) return [];
  const kinds = order.drop ? ["order", "drop"] : ["order"];
  return kinds.filter((kind) => !order.stops.some((stop) => stop.kind === kind && stop.done));
}

/** The van's other open visits, after one of which the moved stop can go. */
export const othersOn = (van, { order, kind }) => openVisits(van).filter((stop) => !isNamed(stop, { id: order, kind }));

/** The move that leaves a stop where it is. An unserved order gets the first van that can be driven. */
export function standingMove(scene, order, kind = openKinds(order)[0]) {
  const van = order.van ?? [...scene.vans.values()].find(({ broken, off }) => !broken && !off);
  if (!van) return null;
  const visits = openVisits(van);
  const before = visits[visits.findIndex((stop) => isNamed(stop, { id: order.id, kind })) - 1];
  return { order: order.id, kind, van: van.id, after: before ? { id: before.id, kind: before.kind } : null };
}

/** The move that puts a stop on a van at about that time. */
export function moveTo(van, { order, kind }, time) {
  const before = othersOn(van, { order, kind }).findLast((stop) => (stop.start + stop.finish) / 2 < time);
  return { order, kind, van: van.id, after: before ? { id: before.id, kind: before.kind } : null };
}

/** The ids of the van's visits as the API takes them: finished ones too, and a pickup with its drop-off twice. */
export const sequenceOf = (van, open = openVisits(van)) =>
  [...van.stops.filter((stop) => isVisit(stop) && stop.done), ...open].map(({ id }) => id);

/** The same after the move, or null if what it names has since been finished or has gone. */
export function sequenceAfter(scene, move) {
  const van = scene.vans.get(move.van);
  const order = scene.orders.get(move.order);
  if (!van || !order || !openKinds(order).includes(move.kind)) return null;
  const visits = othersOn(van, move);
  const at = move.after ? visits.findIndex((stop) => isNamed(stop, move.after)) + 1 : 0;
  if (move.after && at === 0) return null;
  const moved = { id: order.id, kind: move.kind };
  visits.splice(at, 0, moved);

  // The order's other stop comes along from another van, and is pushed along where the two would change places.
  const kind = openKinds(order).find((other) => other !== move.kind);
  if (kind) {
    const partner = { id: order.id, kind };
    const was = visits.findIndex((stop) => isNamed(stop, partner));
    const isInPlace = was >= 0 && (kind === "drop" ? was > at : was < at);
    if (!isInPlace) {
      if (was >= 0) visits.splice(was, 1);
      visits.splice(visits.indexOf(moved), 0, partner);
    }
  }
  return sequenceOf(van, visits);
}
