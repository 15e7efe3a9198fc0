// The map. Leaflet pans, zooms and fetches tiles; everything else is drawn on three canvases,
// because a thousand markers that are each an element do not stay smooth.

import { html, patch } from "../dom.js";
import { iconButton } from "../views/parts.js";
import { drawBackdrop, gridStep, terrain } from "./backdrop.js";
import { createLegend } from "./legend.js";
import { createMoving } from "./moving.js";
import { freshPen, readColours } from "./pens.js";
import { isCrowded, latLng, places, thingAt, viewOf } from "./sight.js";
import { drawStill } from "./still.js";
import { createStreets, creditLink } from "./streets.js";

const LAYERS = ["backdrop", "still", "moving"];
const FRAME_MS = 30;

function runMap(frame, store, shapes, onPlace) {
  const { geographic } = store.scene.units;
  const canvases = Object.fromEntries(LAYERS.map((name) => [name, html("canvas", { class: name })]));
  const surface = html(
    "div",
    { class: "surface", role: "application", "aria-label": "Map. Arrow keys move it; plus and minus zoom." },
    Object.values(canvases),
  );
  const [legend, scale] = [createLegend(), html("div", { class: "scale" })];
  let framed = true; // the map keeps everything in sight until the user moves it
  const fit = () => {
    // On a phone the legend lies along the bottom.
    const below = legend.element.offsetWidth > legend.element.offsetHeight ? 56 : 24;
    const margins = { paddingTopLeft: [24, 24], paddingBottomRight: [24, below] };
    map.fitBounds(L.latLngBounds(places(store.scene).map(latLng)), {
      ...margins,
      maxZoom: geographic ? 16 : 8,
      animate: false,
    });
    framed = true;
  };
  const zooms = html(
    "div",
    { class: "zooms" },
    iconButton("plus", "Zoom in", () => map.zoomIn()),
    iconButton("minus", "Zoom out", () => map.zoomOut()),
    iconButton("frame", "Show everything", fit),
  );
  const hint = html("p", { class: "hint", "aria-live": "polite" });
  frame.replaceChildren(surface, zooms, hint, html("footer", null, legend.element, scale));

  const plane = geographic ? { minZoom: 2, maxZoom: 19 } : { crs: L.CRS.Simple, minZoom: -12, maxZoom: 12 };
  const map = L.map(surface, {
    ...plane,
    zoomSnap: 0,
    zoomControl: false,
    attributionControl: false,
    zoomAnimation: false,
    doubleClickZoom: false,
    trackResize: false,
  });
  const moving = createMoving(store, shapes);
  const streets = createStreets(map, store, () => redraw("backdrop"));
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
      if (streets.wanted()) streets.draw(pen("backdrop"), view, colours);
      else drawBackdrop(pen("backdrop"), view, land, colours);
      const bar = html("i", { style: `width: ${gridStep(view) * view.pixelsPerUnit}px` });
      patch(
        scale,
        tiled && html("small", null, store.ground.attribution),
        store.ground?.credit && creditLink(store.ground.credit),
        `${gridStep(view)}${geographic ? " km" : ""}`,
        bar,
      );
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
    const { picking } = store;
    if (picking) {
      store.set({ picking: null });
      return picking.take([latlng.lng, latlng.lat].map((degrees) => Number(degrees.toFixed(6))));
    }
    if (store.task) return;
    const thing = !store.draft && thingAt(containerPoint, viewOf(map, geographic), store);
    if (thing) store.select(...thing);
    else if (onPlace && !store.selection) onPlace([latlng.lng, latlng.lat]);
    else store.clear();
  });
  store.watch(["scene"], takeScene);
  store.watch(["ground"], () => {
    redraw("backdrop");
    if (tiled || !geographic || !store.ground?.tiles) return;
    L.tileLayer(store.ground.tiles, { maxZoom: 19 }).addTo(map);
    tiled = true;
  });
  store.watch(["news"], () => {
    if (store.news) moving.flash(store.news, performance.now());
    redraw("moving");
  });
  store.watch(["selection", "draft", "task", "connection", "picking", "role", "base"], () => {
    const isBusy =
      Boolean(store.selection || store.draft || store.task) || store.connection !== "live" || !store.mayChange;
    patch(hint, store.picking?.hint ?? "Click the map to quote an order");
    hint.hidden = isBusy && !store.picking;
    frame.classList.toggle("picking", Boolean(store.picking));
  });
  store.watch(["selection", "draft"], () => {
    if (store.picking) store.set({ picking: null });
    if (store.draft?.at) map.panInside(latLng(store.draft.drop ?? store.draft.at), { padding: [40, 40] });
    if (store.selected) map.panInside(latLng(store.selected.at), { padding: [12, 12] });
    redraw("still", "moving");
  });
}

/** `shapes.leg(a, b)` gives the line between two stops. `onPlace` hears of clicks on empty ground. */
export function mapView(store, shapes, onPlace) {
  const frame = html(
    "section",
    { class: "map", "aria-label": "Map" },
    html("p", { class: "loading" }, "Waiting for the first plan…"),
  );
  let started = false;
  store.watch(["scene"], () => {
    if (started || !store.scene || !places(store.scene).length) return;
    started = true;
    // Leaflet measures its element, which by then is in the page.
    queueMicrotask(() => runMap(frame, store, shapes, onPlace));
  });
  return frame;
}
