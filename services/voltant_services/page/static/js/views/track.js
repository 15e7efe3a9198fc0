// One van's day as a drawing: what it does, its battery, and, when it is chosen, its orders' windows.

import { classes, svg } from "../dom.js";
import { EVIDENCE, isAssumed } from "../evidence.js";
import { stopTitle, whoAndWhere } from "../words.js";
import { stopNote, stopTime } from "./stops.js";

const HEIGHT = 40;
const SIGNS = 4.5; // the middle of the line of signs for evidence
const BAR = 15; // the middle of the line of activities
const PLANNED = 24; // where a driven stop's planned time is marked
const BATTERY = { top: 23, height: 15 };
const LANES = { each: 6, together: 72 };

/** A promised slot binds in place of the order's own windows. */
const windowsOf = (stop) => (stop.promised ? [stop.promised] : stop.windows);
const hasWindow = (stop) => windowsOf(stop)?.flat().some(Number.isFinite);

/** Put each window in the first lane that is free, and return [stop, lane] pairs. */
function windowLanes(van) {
  const ends = [];
  return van.stops.filter(hasWindow).map((stop) => {
    const free = ends.findIndex((end) => end < windowsOf(stop)[0][0]);
    const lane = free < 0 ? ends.length : free;
    ends[lane] = Math.max(windowsOf(stop).at(-1)[1], stop.start);
    return [stop, lane];
  });
}

function batteryCurve({ stops, battery }, fraction) {
  const level = (amount) => (1 - Math.max(0, amount) / battery.capacity).toFixed(3);
  const points = stops
    .filter((stop) => stop.kind !== "break" || stop.distance > 0)
    .flatMap((stop) => {
      const after = stop.battery + stop.charge;
      const levels = [
        [stop.arrive, stop.battery],
        [stop.start, stop.battery],
        [stop.finish, after],
        [stop.depart, after],
      ];
      return levels.map(([at, amount]) => `${fraction(at).toFixed(4)},${level(amount)}`);
    });
  const [from, to] = [fraction(stops[0].depart), fraction(stops.at(-1).depart)];
  return svg(
    "svg",
    { class: "battery", y: BATTERY.top, height: BATTERY.height, viewBox: "0 0 1 1", preserveAspectRatio: "none" },
    svg("polygon", { points: `${from},1 ${points.join(" ")} ${to},1` }),
    svg("polyline", { points: points.join(" ") }),
    svg("line", { class: "reserve", x1: from, x2: to, y1: level(battery.reserve), y2: level(battery.reserve) }),
  );
}

/** The sign over a finished stop: a dot if reported, a ring if observed, "?" if assumed and "×" if it failed. */
export function evidenceSign({ evidence, failed }, x, y) {
  const letter = (look, text) => svg("text", { class: `sign ${look}`, x, y }, text);
  if (failed) return letter("failed", "×");
  if (evidence === "assumed") return letter(evidence, "?");
  return evidence && svg("circle", { class: `sign ${evidence}`, cx: x, cy: y, r: 2 });
}

function describe(stop, scene) {
  const outcome = [stop.failed && "Failed", EVIDENCE[stop.evidence]?.name].filter(Boolean).join(", ");
  const lines = [
    `${stopTime(stop, scene)} ${stopTitle(stop, scene)}`,
    ...Object.values(whoAndWhere(stop, scene)),
    outcome,
    stopNote(stop, scene),
  ];
  return lines.filter(Boolean).join("\n");
}

export function track(van, store, fraction) {
  const { scene } = store;
  const x = (at) => `${(100 * fraction(at)).toFixed(3)}%`;
  const box = (look, from, to, middle, height, more, ...children) => {
    const width = `${Math.max(100 * (fraction(to) - fraction(from)), 0.2).toFixed(3)}%`;
    return svg("rect", { class: look, x: x(from), width, y: middle - height / 2, height, rx: 1.5, ...more }, children);
  };
  const about = (stop) => svg("title", null, describe(stop, scene));
  const choice = (stop) => {
    const type = stop.windows ? "order" : stop.kind === "charger" && "charger";
    const onclick = (event) => {
      event.stopPropagation();
      store.select(type, stop.id);
    };
    return type ? { onclick, "data-stop": stop.id } : {};
  };
  const handle = (stop) => stop.windows && !stop.done && { "data-drag": stop.id, "data-kind": stop.kind };
  const chosen = (stop) => stop.windows && store.isSelected("order", stop.id) && "chosen";
  const wait = (from, to) => to > from && svg("line", { class: "wait", x1: x(from), x2: x(to), y1: BAR, y2: BAR });

  const drive = (from, to) => {
    // A leg is only assumed if the stop that it leads to is, or, while that is still ahead, the one that it leaves.
    if (!isAssumed(to.evidence ? to : from)) return box("drive", from.depart, to.arrive, BAR, 3);
    return svg("line", { class: "drive assumed", x1: x(from.depart), x2: x(to.arrive), y1: BAR, y2: BAR });
  };
  const sign = (stop) => evidenceSign(stop, x(stop.homecoming ? stop.arrive : (stop.start + stop.finish) / 2), SIGNS);

  const plannedMark = ({ planned, start }) => [
    svg("line", { class: "planned", x1: x(planned), x2: x(start), y1: PLANNED, y2: PLANNED }),
    svg("line", { class: "planned", x1: x(planned), x2: x(planned), y1: PLANNED - 3, y2: PLANNED + 4 }),
  ];
  // A short stop is a few pixels wide. What lies behind it is easier to hit.
  const grips = van.stops.filter(handle).map((stop) => {
    const middle = x((stop.start + stop.finish) / 2);
    const place = { x: middle, y: BAR - 10, width: 14, height: 20, transform: "translate(-7)" };
    return svg("rect", { class: "grip", ...place, ...choice(stop), ...handle(stop) }, about(stop));
  });

  const travel = van.stops.slice(1).map((stop, index) => {
    const before = van.stops[index];
    return [
      wait(before.finish, before.depart),
      stop.arrive > before.depart && drive(before, stop),
      wait(stop.arrive, stop.kind === "waypoint" ? stop.finish : stop.start),
    ];
  });
  const work = van.stops
    .filter(({ kind }) => !["start", "end", "waypoint"].includes(kind))
    .map((stop) => {
      const look = classes(
        "work",
        stop.kind,
        stop.evidence,
        stop.failed && "failed",
        stop.late > 0 && "late",
        chosen(stop),
      );
      return [
        box(
          look,
          stop.start,
          stop.finish,
          BAR,
          stop.kind === "break" ? 7 : 12,
          { ...choice(stop), ...handle(stop) },
          about(stop),
        ),
        stop.done && stop.planned !== null && plannedMark(stop),
        stop.late > 0 && svg("text", { class: "late-mark", x: x(stop.start), dx: -5, y: BAR - 2 }, "!"),
      ];
    });
  const signs = van.stops.filter(({ kind }) => kind !== "waypoint").map(sign);
  const lanes = store.focusedVan === van.id ? windowLanes(van) : [];
  const laneCount = Math.max(0, ...lanes.map(([, lane]) => lane + 1));
  const pitch = Math.min(LANES.each, LANES.together / laneCount);
  const windows = lanes.map(([stop, lane]) => {
    const middle = HEIGHT + 5 + pitch * lane;
    return svg(
      "g",
      { class: classes("windows", chosen(stop)), ...choice(stop) },
      about(stop),
      windowsOf(stop).map(([opens, closes]) => box("window", opens, closes, middle, pitch / 2)),
      svg("circle", { class: stop.late > 0 && "late", cx: x(stop.start), cy: middle, r: 2.5 }),
    );
  });
  const height = HEIGHT + (laneCount && 8 + pitch * laneCount);
  const bands = van.stops
    .filter(chosen)
    .filter(hasWindow)
    .flatMap((stop) => windowsOf(stop).map(([opens, closes]) => box("band", opens, closes, height / 2, height)));
  const curve = van.battery && van.stops.length > 1 && batteryCurve(van, fraction);
  return svg("svg", { height, "aria-hidden": "true" }, bands, curve, travel, grips, work, signs, windows);
}
