// The top layer, which is animated: vans gliding to their newest position, the flash of a changed plan, and the selection.

import { caption, captionWidth, disc, shorten, vanCaption, vanMark } from "./marks.js";
import { routeLooks, strokeRoute } from "./still.js";

const LONGEST_GLIDE_MS = 600;
const FLASH_MS = 2200;
const MOST_FLASHED = 40;
const calm = matchMedia("(prefers-reduced-motion: reduce)");

const apart = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);

/** Cut a line at its segment nearest to `point`, and join both parts to that point. */
function cutAt(line, point) {
  const detours = line
    .slice(1)
    .map((end, index) => apart(line[index], point) + apart(point, end) - apart(line[index], end));
  const cut = detours.indexOf(Math.min(...detours)) + 1;
  return [
    [...line.slice(0, cut), point],
    [point, ...line.slice(cut)],
  ];
}

/** Vans that wait at their depot are not drawn: they would only hide it and each other. */
export const visibleVans = (store) =>
  [...store.scene.vans.values()].filter((van) => van.out || van.broken || van.id === store.focusedVan);

/** Each caption goes right or left of its van, where it covers nothing. With no room only an urgent one is shown. */
function drawCaptions(pen, view, marks, urgency, colours) {
  const taken = marks.map(({ point: [x, y] }) => [x - 12, x + 12, y]);
  pen.globalAlpha = 1;
  for (const { van, point } of marks) {
    const [[x, y], text] = [point, vanCaption(van)];
    const width = captionWidth(pen, text);
    const inside = [15, -15 - width].filter((side) => x + side >= 0 && x + side + width <= view.width);
    const isFree = (side) =>
      !taken.some(([left, right, middle]) => Math.abs(middle - y) < 20 && left < x + side + width && x + side < right);
    const gap = inside.find(isFree) ?? (urgency(van) ? inside[0] : undefined);
    if (gap === undefined) continue;
    caption(pen, text, point, gap, colours, van.broken || van.low ? colours.bad : colours.ink);
    taken.push([x + gap, x + gap + width, y]);
  }
}

/** Ring the chosen order or charger, or the order being written. */
function drawChoice(pen, view, { selection, selected, draft }, colours) {
  const chosen = draft ?? (selection?.type !== "van" && selected);
  if (!chosen?.at) return;
  const points = [chosen.at, chosen.drop].filter(Boolean).map(view.point);
  pen.globalAlpha = 1;
  strokeRoute(pen, [points], colours.ink, 1.25, [5, 5]);
  points.forEach((point, index) => {
    if (draft) disc(pen, point, 5, colours.ink, colours.surface);
    disc(pen, point, 13, null, colours.ink, 2);
    caption(pen, index ? "Drop-off" : draft ? "New order" : shorten(chosen.id), point, 17, colours);
  });
}

export function createMoving(store, shapes) {
  const glides = new Map(); // van id -> { from, to }
  let [since, length] = [0, 1];
  let flashes = [];

  function position(van, time) {
    const { from, to } = glides.get(van.id);
    const share = calm.matches ? 1 : Math.min(1, (time - since) / length);
    return from.map((value, axis) => value + share * (to[axis] - value));
  }

  function drawFlashes(pen, view, time, colours) {
    flashes = flashes.filter(({ began }) => time - began < FLASH_MS);
    for (const { began, orders } of flashes) {
      const age = (time - began) / FLASH_MS;
      for (const { at, van, stops } of orders.map((id) => store.scene.orders.get(id)).filter(Boolean)) {
        if (!van) continue;
        const colour = colours.vans[van.colour];
        const neighbours = stops.map((stop) => van.stops.indexOf(stop)).flatMap((index) => [index, index + 1]);
        const legs = neighbours
          .filter((index) => index > van.next && index < van.stops.length)
          .map((index) => van.stops.slice(index - 1, index + 1));
        pen.globalAlpha = 0.25 * (1 - age);
        strokeRoute(
          pen,
          legs.map(([from, to]) => shapes.leg(from, to).map(view.point)),
          colour,
          7,
        );
        pen.globalAlpha = 1 - age;
        disc(pen, view.point(at), calm.matches ? 12 : 6 + 12 * Math.sqrt(age), null, colour, 2);
      }
    }
  }

  /** Draw the leg that the van is on, and return the way it faces, or null if it stands. */
  function drawLeg(pen, view, van, point, colours) {
    const [last, next] = [van.stops[van.next - 1], van.stops[van.next]];
    if (!last) return null;
    const [behind, ahead] = cutAt((next ? shapes.leg(last, next) : [last.at, van.at]).map(view.point), point);
    const looks = routeLooks(van, view, store, colours);
    pen.globalAlpha = looks.alpha;
    strokeRoute(pen, [behind], ...looks.driven);
    if (!next) return null;
    strokeRoute(pen, [ahead], ...looks.planned);
    return van.status === "driving" ? Math.atan2(ahead[1][1] - point[1], ahead[1][0] - point[0]) : null;
  }

  return {
    /** Take in a new scene. A glide lasts as long as the wait for it did, so that steady updates give steady motion. */
    follow(time) {
      for (const van of store.scene.vans.values())
        glides.set(van.id, { from: glides.has(van.id) ? position(van, time) : van.at, to: van.at });
      [since, length] = [time, Math.max(1, Math.min(LONGEST_GLIDE_MS, time - since))];
    },

    flash({ orders }, time) {
      flashes = [...flashes.slice(-2), { orders: orders.slice(0, MOST_FLASHED), began: time }];
    },

    /** Returns whether another frame is needed. */
    draw(pen, view, time, colours) {
      drawFlashes(pen, view, time, colours);
      const focused = store.focusedVan;
      const urgency = (van) => 2 * (van.id === focused) + Boolean(van.broken || van.low || van.silent);
      const marks = visibleVans(store)
        .sort((a, b) => urgency(b) - urgency(a))
        .map((van) => {
          const point = view.point(position(van, time));
          return { van, point, heading: drawLeg(pen, view, van, point, colours) };
        });
      drawCaptions(
        pen,
        view,
        marks.filter(({ van }) => urgency(van) || (focused === null && !view.crowded)),
        urgency,
        colours,
      );
      for (const { van, point, heading } of marks.reverse()) {
        const size = view.crowded && !urgency(van) ? 0.7 : 1;
        pen.save();
        pen.globalAlpha = focused === null || urgency(van) ? 1 : 0.5;
        pen.transform(size, 0, 0, size, ...point);
        vanMark(pen, van, heading, colours);
        pen.restore();
      }
      drawChoice(pen, view, store, colours);
      return flashes.length > 0 || (!calm.matches && time - since < length);
    },
  };
}
