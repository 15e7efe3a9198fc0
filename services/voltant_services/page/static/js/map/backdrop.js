// What lies under the routes when there are no tiles: a grid, and contours of how densely the orders lie.
// It is all drawn from the day's own data, so nothing on it can be mistaken for a real street or coast.

import { roundStep } from "../units.js";

const CELLS = 128;
const BLUR = { least: 4.5, most: 9 }; // in cells; the fewer the points, the more they must spread to meet
const LEVELS = [0.03, 0.12, 0.26, 0.45, 0.68, 0.88];
const CORNERS = [
  [0, 0],
  [1, 0],
  [1, 1],
  [0, 1],
];

function density(points, cell) {
  const field = new Float32Array((CELLS + 1) ** 2);
  const blur = Math.max(BLUR.least, Math.min(BLUR.most, 40 / Math.sqrt(points.length)));
  const reach = Math.ceil(3.5 * blur);
  for (const [x, y] of points.map(cell)) {
    for (let row = Math.max(0, Math.round(y) - reach); row <= Math.min(CELLS, y + reach); row++) {
      for (let column = Math.max(0, Math.round(x) - reach); column <= Math.min(CELLS, x + reach); column++) {
        field[row * (CELLS + 1) + column] += Math.exp(-((column - x) ** 2 + (row - y) ** 2) / (2 * blur ** 2));
      }
    }
  }
  return field;
}

/** Marching squares: the area at or above `level`, and its edge. */
function contour(field, level) {
  const [area, edge] = [new Path2D(), new Path2D()];
  for (let row = 0; row < CELLS; row++) {
    let run = 0; // whole cells to the left, which become one rectangle
    for (let column = 0; column <= CELLS; column++) {
      const heights = CORNERS.map(([x, y]) =>
        column < CELLS ? field[(row + y) * (CELLS + 1) + column + x] - level : -1,
      );
      if (heights.every((height) => height >= 0)) {
        run++;
        continue;
      }
      if (run) area.rect(column - run, row, run, 1);
      run = 0;
      let [corners, crossings] = [0, 0];
      heights.forEach((height, index) => {
        const [[x, y], [nextX, nextY], next] = [CORNERS[index], CORNERS[(index + 1) % 4], heights[(index + 1) % 4]];
        if (height >= 0) area[corners++ ? "lineTo" : "moveTo"](column + x, row + y);
        if (height >= 0 === next >= 0) return;
        const share = height / (height - next);
        const point = [column + x + share * (nextX - x), row + y + share * (nextY - y)];
        area[corners++ ? "lineTo" : "moveTo"](...point);
        edge[crossings++ % 2 ? "lineTo" : "moveTo"](...point);
      });
    }
  }
  return { area, edge };
}

/** The contours of points in the map's own plane. They are slow to make and quick to draw. */
export function terrain(points) {
  const [xs, ys] = [0, 1].map((axis) => points.map((point) => point[axis]));
  const [west, east, north, south] = [Math.min(...xs), Math.max(...xs), Math.min(...ys), Math.max(...ys)];
  const size = 1.8 * Math.max(east - west, south - north);
  if (!(size > 0)) return null;
  const corner = [(west + east - size) / 2, (north + south - size) / 2];
  const field = density(points, (point) => point.map((value, axis) => ((value - corner[axis]) * CELLS) / size));
  const peak = field.reduce((a, b) => Math.max(a, b));
  return { corner, step: size / CELLS, contours: LEVELS.map((level) => contour(field, level * peak)) };
}

export function drawBackdrop(pen, view, land, colours) {
  if (land) {
    const scale = land.step * view.scale;
    pen.save();
    pen.translate(...view.fromPlane(land.corner));
    pen.scale(scale, scale);
    Object.assign(pen, { fillStyle: colours.land, strokeStyle: colours.contour, lineWidth: 1 / scale });
    for (const { area, edge } of land.contours) {
      pen.fill(area);
      pen.stroke(edge);
    }
    pen.restore();
  }
  const gap = gridStep(view) * view.pixelsPerUnit;
  const [originX, originY] = view.fromPlane(land?.corner ?? [0, 0]);
  pen.beginPath();
  for (let x = originX % gap; x < view.width; x += gap) pen.rect(Math.round(x), 0, 1, view.height);
  for (let y = originY % gap; y < view.height; y += gap) pen.rect(0, Math.round(y), view.width, 1);
  pen.fillStyle = colours.grid;
  pen.fill();
}

/** The side of a square of the grid, in km or a benchmark's units. */
export const gridStep = (view) => roundStep(120 / view.pixelsPerUnit);
