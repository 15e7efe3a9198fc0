// The day as rows, one a van, on a shared time axis.

import { classes, html, patch, svg } from "../dom.js";
import { EVIDENCE } from "../evidence.js";
import { icon } from "../icons.js";
import { count } from "../units.js";
import { activity } from "../words.js";
import { batteryGauge, emptyNote, iconButton } from "./parts.js";
import { evidenceSign, track } from "./track.js";

const KEY = {
  drive: "Driving",
  wait: "Waiting",
  order: "Service",
  charger: "Charging",
  break: "Break",
  reload: "Reload",
  planned: "Planned time",
  window: "Window",
  battery: "Battery",
  reserve: "Reserve",
};
const OPTIONAL = ["charger", "break", "reload", "planned"];
const MOST_IDLE = 6; // a benchmark's fleet is far larger than it needs
const MOST_ZOOM = 8;
const PIXELS_A_TICK = 70;

const withoutProgress = (field, value) => (field === "van" || field === "done" ? undefined : value);

/** Midnight is named by the day that it begins. */
function tickName(at, units) {
  const time = units.time(at);
  return time === "00:00" ? units.date(at) : time;
}

function signKey(stops) {
  const entry = (name, title, like) =>
    html("li", { title }, svg("svg", { width: 10, height: 12, "aria-hidden": "true" }, evidenceSign(like, 5, 6)), name);
  return [
    Object.entries(EVIDENCE).map(
      ([evidence, { name, meaning }]) =>
        stops.some((stop) => stop.evidence === evidence) && entry(name, meaning, { evidence }),
    ),
    stops.some((stop) => stop.failed) && entry("Failed", null, { failed: true }),
  ];
}

function legend(scene) {
  const stops = [...scene.vans.values()].flatMap((van) => van.stops);
  const kinds = new Set(stops.map((stop) => stop.kind));
  if (stops.some((stop) => stop.done && stop.planned !== null)) kinds.add("planned");
  const wanted = (kind) =>
    OPTIONAL.includes(kind) ? kinds.has(kind) : scene.electric || !["battery", "reserve"].includes(kind);
  const swatches = Object.entries(KEY).map(
    ([kind, name]) => wanted(kind) && html("li", null, html("i", { class: `swatch ${kind}` }), name),
  );
  return [swatches, signKey(stops)];
}

function label(van, store) {
  const doing = activity(van);
  return html(
    "button",
    { type: "button", class: "row-label", "aria-pressed": String(store.isSelected("van", van.id)) },
    html("i", { class: "dot" }),
    html(
      "span",
      null,
      html("b", { title: van.locked && "Its sequence is locked" }, van.locked && icon("lock"), van.id),
      html("small", { class: van.broken ? "bad" : van.silent && "warn" }, doing),
    ),
    store.scene.electric && batteryGauge(van),
  );
}

function moveFocus(event) {
  const step = { ArrowDown: "nextElementSibling", ArrowUp: "previousElementSibling" }[event.key];
  const target = step && event.target.closest(".row")?.[step]?.querySelector("button");
  if (!target) return;
  event.preventDefault();
  target.focus();
  target.click();
}

/** `footer` lies under the rows, in line with their axis. */
export function timelineView(store, footer) {
  const [key, axis, grid] = [
    html("ul", { class: "legend" }),
    html("div", { class: "axis" }),
    html("div", { class: "grid" }),
  ];
  const [rows, rest] = [html("div", { class: "rows", onkeydown: moveFocus }), html("div")];
  const sheet = html("div", { class: "sheet" }, html("div", { class: "ruler" }, axis), grid, rows);
  const scroller = html("div", { class: "scroll" }, sheet, rest);
  const zooms = html(
    "div",
    { class: "zooms" },
    iconButton("minus", "Show more of the day", () => zoomBy(0.5)),
    iconButton("plus", "Show less of the day", () => zoomBy(2)),
  );
  const head = html("header", null, html("h2", { class: "heading" }, "Timeline"), key, zooms);
  const section = html("section", { class: "timeline", "aria-label": "Timeline" }, head, scroller, footer);
  const fraction = (at) => {
    const [from, to] = store.scene.span;
    return Math.min(1, Math.max(0, (at - from) / (to - from)));
  };
  const left = (at) => `left: ${(100 * fraction(at)).toFixed(3)}%`;
  let zoom = 1;
  let axisWidth = 0;

  // Only rows in sight are drawn, which keeps a large fleet as quick as a small one.
  const inSight = new Set();
  const rowOf = new Map();
  const drawn = new Map(); // row -> what its track shows
  const watcher = new IntersectionObserver(
    (entries) => {
      for (const { target, isIntersecting } of entries) {
        if (isIntersecting) drawRow(target);
        inSight[isIntersecting ? "add" : "delete"](target);
      }
    },
    { root: scroller, rootMargin: "80px" },
  );

  function drawRow(row) {
    const van = store.scene.vans.get(row.dataset.van);
    if (!van) return;
    const isPreviewed = store.preview?.routes.some(({ vehicle }) => vehicle === van.id);
    row.className = classes(
      "row",
      `colour-${van.colour}`,
      store.focusedVan === van.id && "chosen",
      isPreviewed && "previewed",
    );
    patch(row.firstChild, label(van, store));
    // From one scene to the next most vans keep their timetable.
    const state = JSON.stringify(
      [store.scene.span, store.focusedVan === van.id && store.selection, van.stops],
      withoutProgress,
    );
    if (drawn.get(row) !== state) patch(row.lastChild, track(van, store, fraction));
    drawn.set(row, state);
  }

  function placeRows() {
    const vans = [...store.scene.vans.values()];
    const idle = vans.filter((van) => !van.stops.length && !van.broken && van.id !== store.focusedVan);
    const hidden = new Set(idle.length > MOST_IDLE && !store.dragging ? idle : []);
    const wanted = [...vans.filter((van) => !idle.includes(van)), ...idle.filter((van) => !hidden.has(van))].map(
      ({ id }) => {
        if (!rowOf.has(id)) {
          rowOf.set(
            id,
            html(
              "div",
              { class: "row", "data-van": id, onclick: () => store.select("van", id) },
              html("div", { class: "row-head" }),
              html("div", { class: "track" }),
            ),
          );
          watcher.observe(rowOf.get(id));
        }
        return rowOf.get(id);
      },
    );
    if (wanted.length !== rows.children.length || wanted.some((row, index) => rows.children[index] !== row)) {
      const focused = document.activeElement;
      rows.replaceChildren(...wanted);
      if (rows.contains(focused)) focused.focus();
    }
    patch(rest, hidden.size > 0 && emptyNote(null, `${count(hidden.size, "van")} not needed`));
  }

  function draw() {
    if (!store.scene) return;
    const { units, span, now, vans, state: otherDay } = store.scene;
    const ticks = units.ticks(...span, Math.max(2, axisWidth / PIXELS_A_TICK));
    const clear = (at) => otherDay || Math.abs(fraction(at) - fraction(now)) * axisWidth > 42;
    patch(key, legend(store.scene));
    patch(
      axis,
      !otherDay && html("b", { style: left(now) }, units.time(now)),
      ticks.filter(clear).map((at) => html("span", { style: left(at) }, tickName(at, units))),
    );
    patch(
      grid,
      !otherDay && html("div", { class: "past", style: `width: ${100 * fraction(now)}%` }),
      ticks.map((at) => html("i", { style: left(at) })),
    );
    // The height follows the fleet and not the rows, so that choosing a van does not move the map.
    section.style.setProperty("--vans", vans.size);
    placeRows();
    inSight.forEach(drawRow);
  }

  function zoomBy(factor) {
    zoom = Math.min(MOST_ZOOM, Math.max(1, zoom * factor));
    sheet.style.width = `${100 * zoom}%`;
    axis.querySelector("b")?.scrollIntoView({ inline: "center", block: "nearest" });
  }

  new ResizeObserver(([{ contentRect }]) => {
    axisWidth = contentRect.width;
    draw();
  }).observe(axis);
  store.watch(["scene", "selection", "dragging"], draw);
  store.watch(["selection"], () => {
    const row = rowOf.get(store.focusedVan);
    if (!row) return;
    drawRow(row);
    // Not scrollIntoView, which on a phone would also pull the page away from the map.
    const top = row.offsetTop - axis.offsetHeight;
    scroller.scrollTop = Math.min(
      top,
      Math.max(scroller.scrollTop, row.offsetTop + row.offsetHeight - scroller.clientHeight),
    );
  });

  return section;
}
