// The map. Leaflet pans, zooms and fetches tiles; everything else is drawn on three canvases,
// because a thousand markers that are each an element do not stay smooth.

import { html, patch } from "../dom.js";
import { VAN_COLOURS } from "../scene.js";
import { iconButton } from "../views/parts.js";
import { drawBackdrop, gridStep, terrain } from "./backdrop.js";
import { createLegend } from "./legend.js";
import { createMoving, visibleVans } from "./moving.js";
import { chargerPoint, drawStill, orderSpots } from "./still.js";

const LAYERS = ["backdrop", "still", "moving"];
const COLOURS = ["ink", "muted", "surface", "line", "bad", "warn", "charge", "volt", "on-volt", "driven", "land", "contour", "grid"];
const EQUATOR_KM = 40_075;
const CROWD = 400;
const FRAME_MS = 30;
const FONT = `600 11px ${getComputedStyle(document.body).fontFamily}`;

function readColours() {
  const style = getComputedStyle(document.documentElement);
  const read = (name) => style.getPropertyValue(`--${name}`);
  const vans = Array.from({ length: VAN_COLOURS }, (_, index) => read(`van-${index}`));
  return { ...Object.fromEntries(COLOURS.map((name) => [name, read(name)])), vans };
}

function freshPen(canvas, width, height) {
  const [wide, high] = [width, height].map((side) => Math.round(side * devicePixelRatio));
  if (canvas.width !== wide || canvas.height !== high) Object.assign(canvas, { width: wide, height: high });
  const pen = canvas.getContext("2d");
  pen.reset();
  pen.scale(devicePixelRatio, devicePixelRatio);
  return Object.assign(pen, { lineCap: "round", lineJoin: "round", font: FONT });
}

const latLng = ([x, y]) => L.latLng(y, x);

/** How places become pixels just now. The plane is the map at zoom 0. */
function viewOf(map, geographic) {
  const { min } = map.getPixelBounds();
  const { x: width, y: height } = map.getSize();
  const scale = map.getZoomScale(map.getZoom(), 0);
  const toPlane = (place) => {
    const { x, y } = map.project(latLng(place), 0);
    return [x, y];
  };
  const fromPlane = ([x, y]) => [x * scale - min.x, y * scale - min.y];
  const planePerUnit = geographic ? 256 / (EQUATOR_KM * Math.cos((map.getCenter().lat * Math.PI) / 180)) : 1;
  return { width, height, scale, toPlane, fromPlane, point: (place) => fromPlane(toPlane(place)), pixelsPerUnit: scale * planePerUnit };
}

function places({ orders, chargers, depots }) {
  return [...depots, ...[...chargers.values(), ...orders.values()].flatMap(({ at, drop }) => (drop ? [at, drop] : [at]))];
}

/** With this many orders in sight, routes recede and symbols shrink until the user zooms in or chooses a van. */
function isCrowded({ orders }, bounds) {
  return orders.size > CROWD && [...orders.values()].filter(({ at }) => bounds.contains(latLng(at))).length > CROWD;
}

/** The [type, id] of what is drawn at a pixel. */
function thingAt({ x, y }, view, store) {
  const things = [
    ...visibleVans(store).map((van) => [view.point(van.at), 14, "van", van.id]),
    ...[...store.scene.chargers.values()].map((charger) => [chargerPoint(charger, view), 11, "charger", charger.id]),
    ...[...store.scene.orders.values()].flatMap((order) => orderSpots(order).map(({ at }) => [view.point(at), 9, "order", order.id])),
  ];
  const hits = things.map(([point, reach, ...thing]) => [Math.hypot(point[0] - x, point[1] - y) / reach, thing]);
  return hits.filter(([share]) => share <= 1).sort((a, b) => a[0] - b[0])[0]?.[1];
}

function runMap(frame, store, shapes, onPlace) {
  const { geographic } = store.scene.units;
  const canvases = Object.fromEntries(LAYERS.map((name) => [name, html("canvas", { class: name })]));
  const surface = html("div", { class: "surface", role: "application", "aria-label": "Map. Arrow keys move it; plus and minus zoom." }, Object.values(canvases));
  const [legend, scale] = [createLegend(freshPen), html("div", { class: "scale" })];
  let framed = true; // the map keeps everything in sight until the user moves it
  const fit = () => {
    // On a phone the legend lies along the bottom.
    const below = legend.element.offsetWidth > legend.element.offsetHeight ? 56 : 24;
    const margins = { paddingTopLeft: [24, 24], paddingBottomRight: [24, below] };
    map.fitBounds(L.latLngBounds(places(store.scene).map(latLng)), { ...margins, maxZoom: geographic ? 16 : 8, animate: false });
    framed = true;
  };
  const zooms = html("div", { class: "zooms" }, iconButton("plus", "Zoom in", () => map.zoomIn()), iconButton("minus", "Zoom out", () => map.zoomOut()), iconButton("frame", "Show everything", fit));
  const hint = onPlace && html("p", { class: "hint" }, "Click the map to quote an order");
  frame.replaceChildren(...[surface, zooms, hint, html("footer", null, legend.element, scale)].filter(Boolean));

  const plane = geographic ? { minZoom: 2, maxZoom: 19 } : { crs: L.CRS.Simple, minZoom: -12, maxZoom: 12 };
  const map = L.map(surface, { ...plane, zoomSnap: 0, zoomControl: false, attributionControl: false, zoomAnimation: false, doubleClickZoom: false, trackResize: false });
  const moving = createMoving(store, shapes);
  const stale = new Set();
  let [colours, land, landSize, lastFrame, waiting] = [null, null, 0, 0, false];
  let [tiled, crowded] = [false, false];

  function redraw(...layers) {
    layers.forEach((layer) => stale.add(layer));
    if (!waiting) requestAnimationFrame(draw);
    waiting = true;
  }

  function draw() {
    const time = performance.now();
    waiting = false;
    if (stale.size === 1 && time - lastFrame < FRAME_MS) return redraw();
    lastFrame = time;
    const view = viewOf(map, geographic);
    if (stale.has("still")) crowded = isCrowded(store.scene, map.getBounds());
    view.crowded = crowded;
    const pen = (layer) => freshPen(canvases[layer], view.width, view.height);
    if (stale.delete("backdrop")) {
      canvases.backdrop.hidden = tiled;
      drawBackdrop(pen("backdrop"), view, land, colours);
      const bar = html("i", { style: `width: ${gridStep(view) * view.pixelsPerUnit}px` });
      patch(scale, tiled && html("small", null, store.ground.attribution), `${gridStep(view)}${geographic ? " km" : ""}`, bar);
    }
    if (stale.delete("still")) drawStill(pen("still"), view, store, shapes, colours);
    if (stale.delete("moving") && moving.draw(pen("moving"), view, time, colours)) redraw("moving");
  }

  function recolour() {
    colours = readColours();
    legend.paint(colours);
    redraw(...LAYERS);
  }

  function takeScene() {
    const all = places(store.scene);
    // Contours that shifted with every new order would distract.
    if (!tiled && all.length > 1.25 * landSize) {
      [land, landSize] = [terrain(all.map(viewOf(map, geographic).toPlane)), all.length];
      redraw("backdrop");
    }
    const bounds = map.getBounds().pad(-0.015);
    if (framed && !store.draft && !all.every((place) => bounds.contains(latLng(place)))) fit();
    moving.follow(performance.now());
    legend.show(store.scene);
    redraw("still", "moving");
  }

  fit();
  recolour();
  addEventListener("themechange", recolour);
  // Leaflet focuses the map on a click, in a way that would show the keyboard's focus ring.
  surface.addEventListener("pointerdown", () => surface.classList.add("pointed"));
  surface.addEventListener("blur", () => surface.classList.remove("pointed"));
  map.on("movestart", () => (framed = false));
  new ResizeObserver(() => {
    const wasFramed = framed;
    map.invalidateSize({ animate: false });
    if (wasFramed) fit();
  }).observe(surface);
  map.on("move zoom resize", () => redraw(...LAYERS));
  map.on("mousemove", ({ containerPoint }) => {
    const thing = thingAt(containerPoint, viewOf(map, geographic), store);
    surface.classList.toggle("over-thing", Boolean(thing));
    surface.title = thing?.join(" ") ?? "";
  });
  map.on("click", ({ containerPoint, latlng }) => {
    const thing = !store.draft && thingAt(containerPoint, viewOf(map, geographic), store);
    if (thing) store.select(...thing);
    else if (onPlace && !store.selection) onPlace([latlng.lng, latlng.lat]);
    else store.clear();
  });
  store.watch(["scene"], takeScene);
  store.watch(["ground"], () => {
    if (tiled || !geographic || !store.ground?.tiles) return;
    L.tileLayer(store.ground.tiles, { maxZoom: 19 }).addTo(map);
    tiled = true;
    redraw("backdrop");
  });
  store.watch(["news"], () => store.news && (moving.flash(store.news, performance.now()), redraw("moving")));
  store.watch(["selection", "draft"], () => {
    if (hint) hint.hidden = Boolean(store.selection || store.draft);
    if (store.selected) map.panInside(latLng(store.selected.at), { padding: [12, 12] });
    redraw("still", "moving");
  });
}

/** `shapes.between(a, b)` gives the line of a leg. `onPlace` hears of clicks on empty ground. */
export function mapView(store, shapes, onPlace) {
  const frame = html("section", { class: "map", "aria-label": "Map" }, html("p", { class: "loading" }, "Waiting for the first plan…"));
  let started = false;
  store.watch(["scene"], () => {
    if (started || !store.scene || !places(store.scene).length) return;
    started = true;
    // Leaflet measures its element, which by then is in the page.
    queueMicrotask(() => runMap(frame, store, shapes, onPlace));
  });
  return frame;
}
