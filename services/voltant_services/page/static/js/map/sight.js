// What is where on the map as it now stands.

import { visibleVans } from "./moving.js";
import { chargerPoint, orderSpots } from "./still.js";

const EQUATOR_KM = 40_075;
const CROWD = 400;

export const latLng = ([x, y]) => L.latLng(y, x);

/** How places become pixels just now. The plane is the map at zoom 0. */
export function viewOf(map, geographic) {
  const { min } = map.getPixelBounds();
  const { x: width, y: height } = map.getSize();
  const scale = map.getZoomScale(map.getZoom(), 0);
  const toPlane = (place) => {
    const { x, y } = map.project(latLng(place), 0);
    return [x, y];
  };
  const fromPlane = ([x, y]) => [x * scale - min.x, y * scale - min.y];
  const planePerUnit = geographic ? 256 / (EQUATOR_KM * Math.cos((map.getCenter().lat * Math.PI) / 180)) : 1;
  return {
    width,
    height,
    scale,
    toPlane,
    fromPlane,
    point: (place) => fromPlane(toPlane(place)),
    pixelsPerUnit: scale * planePerUnit,
  };
}

export function places({ orders, chargers, depots }) {
  return [
    ...depots,
    ...[...chargers.values(), ...orders.values()].flatMap(({ at, drop }) => (drop ? [at, drop] : [at])),
  ];
}

/** With this many orders in sight, routes recede and symbols shrink until the user zooms in or chooses a van. */
export function isCrowded({ orders }, bounds) {
  return orders.size > CROWD && [...orders.values()].filter(({ at }) => bounds.contains(latLng(at))).length > CROWD;
}

/** The [type, id] of what is drawn at a pixel. */
export function thingAt({ x, y }, view, store) {
  const things = [
    ...visibleVans(store).map((van) => [view.point(van.at), 14, "van", van.id]),
    ...[...store.scene.chargers.values()].map((charger) => [chargerPoint(charger, view), 11, "charger", charger.id]),
    ...[...store.scene.orders.values()].flatMap((order) =>
      orderSpots(order).map(({ at }) => [view.point(at), 9, "order", order.id]),
    ),
  ];
  const hits = things.map(([point, reach, ...thing]) => [Math.hypot(point[0] - x, point[1] - y) / reach, thing]);
  return hits.filter(([share]) => share <= 1).sort((a, b) => a[0] - b[0])[0]?.[1];
}
