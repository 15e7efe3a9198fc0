// What a canvas needs from the style sheet and the screen.

import { VAN_COLOURS } from "../scene.js";

const COLOURS = [
  "ink",
  "muted",
  "surface",
  "line",
  "bad",
  "warn",
  "charge",
  "volt",
  "on-volt",
  "driven",
  "land",
  "contour",
  "grid",
  "map-land",
  "map-water",
  "map-green",
  "map-building",
  "map-road",
  "map-edge",
];
const FONT = `600 11px ${getComputedStyle(document.body).fontFamily}`;

export function readColours() {
  const style = getComputedStyle(document.documentElement);
  const read = (name) => style.getPropertyValue(`--${name}`);
  const vans = Array.from({ length: VAN_COLOURS }, (_, index) => read(`van-${index}`));
  return { ...Object.fromEntries(COLOURS.map((name) => [name, read(name)])), vans };
}

export function freshPen(canvas, width, height) {
  const [wide, high] = [width, height].map((side) => Math.round(side * devicePixelRatio));
  if (canvas.width !== wide || canvas.height !== high) Object.assign(canvas, { width: wide, height: high });
  const pen = canvas.getContext("2d");
  pen.reset();
  pen.scale(devicePixelRatio, devicePixelRatio);
  return Object.assign(pen, { lineCap: "round", lineJoin: "round", font: FONT });
}
