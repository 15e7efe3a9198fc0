// The symbols of the map. Each state has its own shape, so that none depends on colour alone.

import { PATHS } from "../icons.js";
import { percent } from "../units.js";

const TURN = 2 * Math.PI;
const LONGEST_LABEL = 16;
const GLYPHS = {
  bolt: new Path2D(PATHS.bolt),
  depot: new Path2D(PATHS.depot),
  close: new Path2D(PATHS.close),
  question: new Path2D(PATHS.question),
};
const OUTLINES = ["close", "question"];

function paint(pen, fill, stroke, width) {
  Object.assign(pen, { fillStyle: fill, strokeStyle: stroke, lineWidth: width });
  if (fill) pen.fill();
  if (stroke) pen.stroke();
}

export function disc(pen, [x, y], radius, fill, stroke, width = 1.5) {
  pen.beginPath();
  pen.arc(x, y, radius, 0, TURN);
  paint(pen, fill, stroke, width);
}

function square(pen, [x, y], half, fill, stroke, width = 1.5) {
  pen.beginPath();
  pen.roundRect(x - half, y - half, 2 * half, 2 * half, half / 2.5);
  paint(pen, fill, stroke, width);
}

/** Whatever is only assumed has a dashed outline. */
function dashed(pen, draw) {
  pen.setLineDash([2.5, 2.5]);
  draw();
  pen.setLineDash([]);
}

function glyph(pen, name, [x, y], size, colour) {
  pen.save();
  pen.translate(x - size / 2, y - size / 2);
  pen.scale(size / 24, size / 24);
  Object.assign(pen, { fillStyle: colour, strokeStyle: colour, lineWidth: 3.5 });
  pen[OUTLINES.includes(name) ? "stroke" : "fill"](GLYPHS[name]);
  pen.restore();
}

function letters(pen, text, [x, y], colour, align = "center") {
  Object.assign(pen, { fillStyle: colour, textAlign: align, textBaseline: "middle" });
  pen.fillText(text, x, y + 0.5);
}

export const captionWidth = (pen, text) => pen.measureText(text).width + 12;

/** A caption that begins `gap` to the right of a point. */
export function caption(pen, text, [x, y], gap, colours, ink = colours.ink) {
  pen.beginPath();
  pen.roundRect(x + gap, y - 9, captionWidth(pen, text), 18, 9);
  paint(pen, colours.surface, colours.line, 1);
  letters(pen, text, [x + gap + 6, y], ink, "left");
}

export const shorten = (id) => (id.length > LONGEST_LABEL ? `${id.slice(0, LONGEST_LABEL - 1)}…` : id);

/** Goods are picked up at a circle and set down at a square. */
export function orderMark(pen, point, { state, assumed, setsDown, late, priority, colour, size }, colours) {
  const shape = setsDown ? square : disc;
  const [x, y] = point;
  if (state === "served" && assumed) {
    dashed(pen, () => shape(pen, point, 1.5 * size, colours.surface, colours.muted, 1));
    return size > 3 && glyph(pen, "question", point, 2.2 * size, colours.ink);
  }
  if (state === "failed") {
    disc(pen, point, 7.5, colours.bad, colours.surface);
    return glyph(pen, "close", point, 12, colours.surface);
  }
  if (state === "served") return shape(pen, point, 0.6 * size, colours.driven);
  if (state === "unserved") {
    pen.beginPath();
    [
      [0, -9],
      [8.5, 6],
      [-8.5, 6],
    ].forEach(([right, down]) => pen.lineTo(x + right, y + down));
    pen.closePath();
    paint(pen, colours.bad, colours.surface, 1.5);
    return letters(pen, "!", [x, y + 0.5], colours.surface);
  }
  if (late) disc(pen, point, size + 4, colours.surface, colours.warn, 2);
  if (priority > 0) shape(pen, point, 1.2 * size, colour, colours.surface, 1);
  else shape(pen, point, setsDown ? 0.9 * size : size, colours.surface, colour, size / 2.2);
}

export function depotMark(pen, point, colours) {
  square(pen, point, 10, colours.ink, colours.surface, 2);
  glyph(pen, "depot", point, 14, colours.surface);
}

/** Under the symbol is a dot for each plug, filled when in use. */
export function chargerMark(pen, point, { out, plugs, inUse }, colours) {
  const colour = out ? colours.bad : colours.charge;
  square(pen, point, 8, inUse ? colours.volt : colours.surface, colour, 1.25);
  glyph(pen, out ? "close" : "bolt", point, 12, inUse ? colours["on-volt"] : colour);
  const dots = plugs ?? inUse;
  if (dots > 6) return letters(pen, plugs ? `${inUse}/${plugs}` : String(inUse), [point[0], point[1] + 18], colour);
  for (let plug = 0; plug < dots; plug++) {
    disc(
      pen,
      [point[0] + 6 * (plug - (dots - 1) / 2), point[1] + 14],
      2,
      plug < inUse ? colour : colours.surface,
      colour,
      1,
    );
  }
}

/** At the pen's origin: an arrow on a disc, inside a ring that shows the charge. It leaves the pen turned. */
export function vanMark(pen, van, heading, colours) {
  const point = [0, 0];
  const colour = van.broken ? colours.bad : van.silent ? colours.muted : colours.vans[van.colour];
  if (van.assumedOut && !van.broken) {
    dashed(pen, () => disc(pen, point, 12, colours.surface, colours.vans[van.colour], 2));
    return glyph(pen, "question", point, 15, colours.vans[van.colour]);
  }
  disc(pen, point, 13, colours.surface, colours.line, 1);
  if (van.battery) {
    pen.beginPath();
    pen.arc(...point, 11, -TURN / 4, TURN * (Math.max(0, van.charge) / van.battery.capacity - 0.25));
    paint(pen, null, van.low ? colours.bad : colour, 2.5);
  }
  disc(pen, point, 8, colour);
  if (van.broken) return glyph(pen, "close", point, 12, colours.surface);
  if (van.silent) return letters(pen, "?", point, colours.surface);
  if (heading === null) return disc(pen, point, 2.5, colours.surface);
  pen.rotate(heading);
  pen.beginPath();
  [
    [5, 0],
    [-3.5, 4],
    [-1.5, 0],
    [-3.5, -4],
  ].forEach((corner) => pen.lineTo(...corner));
  paint(pen, colours.surface);
}

export function vanCaption(van) {
  if (van.assumedOut && !van.broken) return `${shorten(van.id)}  assumed`;
  const charge = van.battery ? `  ${percent(Math.max(0, van.charge) / van.battery.capacity)}` : "";
  return shorten(van.id) + (van.broken ? "  broken" : van.silent ? "  silent" : charge);
}
