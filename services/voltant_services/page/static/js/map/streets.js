// The street map of an OpenStreetMap file. The report carries it whole; the screen asks for the part in sight.

import { call } from "../api.js";
import { html } from "../dom.js";
import { drawStreetNames } from "./street-names.js";

const MARGIN = 0.5; // of the view, fetched on each side of it
const SETTLE_MS = 150;
const RETRY_MS = 5000;
const RESOLUTION = 2 ** 20; // of paths, per unit of the plane: a canvas keeps only single precision

// From the bottom up. `from` is the zoom at which a kind appears, and `metres` how wide a line is on the ground.
const AREAS = {
  sea: { colour: "map-water", from: 0, rule: "evenodd" },
  green: { colour: "map-green", from: 10 },
  water: { colour: "map-water", from: 0 },
  building: { colour: "map-building", from: 14.5 },
};
const LINES = {
  coast: { colour: "map-water", from: 0, metres: 2, least: 1 },
  river: { colour: "map-water", from: 0, metres: 8, least: 1 },
  path: { colour: "map-edge", from: 16, metres: 0.5, least: 0.6 },
  rail: { colour: "map-edge", from: 10, metres: 1.5, least: 1 },
};
const ROADS = {
  lane: { from: 14, metres: 3.5, least: 0.8 },
  street: { from: 11, metres: 6, least: 1 },
  main: { from: 0, metres: 9, least: 2 },
  highway: { from: 0, metres: 12, least: 2.5 },
};

export const creditLink = (credit) =>
  html("a", { href: "https://www.openstreetmap.org/copyright", target: "_blank", rel: "noreferrer" }, credit);

/** Each layer's lines in the map's plane, and as one path that is measured from `origin`. */
function decode({ step, layers }, toPlane) {
  let origin = null;
  const byKind = {};
  for (const { kind, lengths, moves, names } of layers) {
    const path = new Path2D();
    const named = [];
    let [east, north, read] = [0, 0, 0];
    lengths.forEach((length, index) => {
      const line = [];
      while (line.length < length) {
        east += moves[read++];
        north += moves[read++];
        const point = toPlane([east * step, north * step]);
        origin ??= point;
        const [x, y] = [(point[0] - origin[0]) * RESOLUTION, (point[1] - origin[1]) * RESOLUTION];
        if (line.length) path.lineTo(x, y);
        else path.moveTo(x, y);
        line.push(point);
      }
      if (names[index]) named.push({ name: names[index], line });
    });
    byKind[kind] = { path, named };
  }
  return { origin: origin ?? [0, 0], byKind };
}

function drawShapes(pen, view, { origin, byKind }, colours) {
  const zoom = Math.log2(view.scale);
  const shown = (looks) => Object.entries(looks).filter(([kind, { from }]) => kind in byKind && zoom >= from);
  const pixel = RESOLUTION / view.scale;
  const width = ({ metres, least }) => Math.max(least, (metres * view.pixelsPerUnit) / 1000);
  const stroke = (kind, colour, pixels) => {
    Object.assign(pen, { strokeStyle: colours[colour], lineWidth: pixels * pixel });
    pen.stroke(byKind[kind].path);
  };
  pen.save();
  pen.translate(...view.fromPlane(origin));
  pen.scale(1 / pixel, 1 / pixel);
  for (const [kind, { colour, rule }] of shown(AREAS)) {
    pen.fillStyle = colours[colour];
    pen.fill(byKind[kind].path, rule ?? "nonzero");
  }
  for (const [kind, look] of shown(LINES)) stroke(kind, look.colour, width(look));
  for (const [kind, look] of shown(ROADS)) if (width(look) >= 1.5) stroke(kind, "map-edge", width(look) + 1.4);
  for (const [kind, look] of shown(ROADS)) stroke(kind, "map-road", width(look));
  pen.restore();
}

/** `onLoad` hears when there is more to draw. */
export function createStreets(map, store, onLoad) {
  let shapes = null;
  let held = null; // { bounds, zoom } that `shapes` was fetched for
  let timer = null;
  let fetching = false;

  const suffices = () => held?.bounds.contains(map.getBounds()) && map.getZoom() < held.zoom + 1.5;

  async function fetchSight(toPlane) {
    const wanted = { bounds: map.getBounds().pad(MARGIN), zoom: map.getZoom() };
    const [west, south, east, north] = wanted.bounds.toBBoxString().split(",").map(Number);
    fetching = true;
    try {
      shapes = decode(await call("POST", "api/streets", { west, south, east, north }), toPlane);
      held = wanted;
    } catch {
      await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
    }
    fetching = false;
    onLoad();
  }

  return {
    /** Tiles that the user has set up come first. */
    wanted: () => Boolean(store.ground?.streets || store.ground?.has_streets) && !store.ground.tiles,

    draw(pen, view, colours) {
      clearTimeout(timer);
      if (store.ground.streets) shapes ??= decode(store.ground.streets, view.toPlane);
      else if (!fetching && !suffices()) timer = setTimeout(fetchSight, SETTLE_MS, view.toPlane);
      pen.fillStyle = colours["map-land"];
      pen.fillRect(0, 0, view.width, view.height);
      if (!shapes) return;
      drawShapes(pen, view, shapes, colours);
      const largestFirst = Object.keys(ROADS).reverse();
      const named = largestFirst.flatMap((kind) => shapes.byKind[kind]?.named ?? []);
      drawStreetNames(pen, view, named, colours);
    },
  };
}
