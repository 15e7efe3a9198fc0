// The layer that changes only with the scene: routes, orders, chargers and depots.

import { isAssumed } from "../evidence.js";
import { chargerMark, depotMark, disc, orderMark } from "./marks.js";

const DIMMED = 0.22;

export function strokeRoute(pen, lines, colour, width, dashes = []) {
  pen.beginPath();
  for (const line of lines) line.forEach((point, index) => pen[index ? "lineTo" : "moveTo"](...point));
  Object.assign(pen, { strokeStyle: colour, lineWidth: width });
  pen.setLineDash(dashes);
  pen.stroke();
  pen.setLineDash([]);
}

/** How a van's driven and planned parts are drawn, as arguments for `strokeRoute`. */
export function routeLooks(van, view, store, colours) {
  const [focused, colour] = [store.focusedVan === van.id, colours.vans[van.colour]];
  if (focused) return { alpha: 1, driven: [colour, 2, [0.1, 5]], planned: [colour, 3] };
  const alpha = store.focusedVan === null ? 1 : DIMMED;
  // Hairlines without dots are also by far the quickest to draw.
  if (view.crowded) return { alpha: 0.45 * alpha, driven: [colours.driven, 0.4], planned: [colour, 1] };
  return { alpha, driven: [colours.driven, 1.5, [0.1, 4]], planned: [colour, 1.75] };
}

/** The places of an order that can be seen and chosen. */
export function orderSpots(order) {
  if (order.state === "cancelled") return [];
  const spot = (at, kind, setsDown) => {
    const stop = order.stops.find((one) => one.kind === kind && one.done);
    if (stop && !stop.failed) return { at, state: "served", assumed: isAssumed(stop), setsDown };
    const match = order.row[kind === "drop" ? "drop_address_match" : "address_match"];
    return { at, state: order.state, setsDown, byStreet: match === "street" };
  };
  const first = spot(order.at, "order", order.kind === "delivery");
  return order.drop ? [first, spot(order.drop, "drop", true)] : [first];
}

function drawRoutes(pen, view, store, shapes, colours) {
  const vans = [...store.scene.vans.values()].sort((a, b) => (a.id === store.focusedVan) - (b.id === store.focusedVan));
  for (const part of ["driven", "planned"]) {
    for (const van of vans) {
      // The leg to the next stop moves with the van, and belongs to the other layer.
      const stops = part === "driven" ? van.stops.slice(0, van.next) : van.stops.slice(van.next);
      const looks = routeLooks(van, view, store, colours);
      pen.globalAlpha = looks.alpha;
      strokeRoute(
        pen,
        stops.slice(1).map((stop, index) => shapes.leg(stops[index], stop).map(view.point)),
        ...looks[part],
      );
    }
  }
}

function drawOrders(pen, view, store, colours) {
  const { orders, now } = store.scene;
  const focused = store.focusedVan;
  for (const order of orders.values()) {
    const mine = focused !== null && order.van?.id === focused;
    pen.globalAlpha = focused === null || mine || order.state === "unserved" ? 1 : 1.5 * DIMMED;
    if (order.release > now) pen.globalAlpha *= 0.45;
    const look = {
      late: order.late > 0,
      priority: order.priority,
      colour: colours.vans[order.van?.colour] ?? colours.muted,
    };
    const size = mine ? 5 : view.crowded ? 2.2 : 3.8;
    for (const spot of orderSpots(order)) {
      if (spot.byStreet && spot.state !== "served") {
        pen.setLineDash([1, 3.5]);
        disc(pen, view.point(spot.at), size + 5, null, colours.warn);
        pen.setLineDash([]);
      }
      orderMark(pen, view.point(spot.at), { ...look, ...spot, size }, colours);
    }
  }
  pen.globalAlpha = 1;
}

export function drawStill(pen, view, store, shapes, colours) {
  drawRoutes(pen, view, store, shapes, colours);
  drawOrders(pen, view, store, colours);
  for (const depot of store.scene.depots) depotMark(pen, view.point(depot), colours);
  for (const charger of store.scene.chargers.values()) chargerMark(pen, chargerPoint(charger, view), charger, colours);
}

/** A charger stands beside its place when a depot, or a van that is plugged in, would cover it. */
export function chargerPoint(charger, view) {
  const [x, y] = view.point(charger.at);
  return charger.atDepot || charger.inUse ? [x - 22, y] : [x, y];
}
