// Street names, each along a stretch that is straight enough and clear of the others.

const FROM_ZOOM = 14.5;
const MOST_NAMES = 60;
const STRAIGHTNESS = 0.985; // the stretch's chord, as a share of its length
const CLEARANCE = 14; // pixels
const REPEAT_AFTER = 420;

const apart = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);
const between = (a, b, share) => [a[0] + share * (b[0] - a[0]), a[1] + share * (b[1] - a[1])];

/** The ends of the first straight stretch of that length whose middle is in sight. */
function stretchOf(line, length, inSight) {
  for (let first = 0; first < line.length - 1; first++) {
    let along = 0;
    for (let last = first + 1; last < line.length; last++) {
      along += apart(line[last - 1], line[last]);
      const chord = apart(line[first], line[last]);
      if (chord < STRAIGHTNESS * along) break;
      if (chord < length || !inSight(between(line[first], line[last], 0.5))) continue;
      return [-1, 1].map((side) => between(line[first], line[last], 0.5 + (side * length) / (2 * chord)));
    }
  }
  return null;
}

/** `streets` lists { name, line } in the map's plane. The earlier ones get their names first. */
export function drawStreetNames(pen, view, streets, colours) {
  if (Math.log2(view.scale) < FROM_ZOOM) return;
  const inSight = ([x, y]) => x > 0 && y > 0 && x < view.width && y < view.height;
  const placed = [];
  Object.assign(pen, {
    font: pen.font.replace("600 11px", "500 10px"),
    textAlign: "center",
    textBaseline: "middle",
    fillStyle: colours.muted,
    strokeStyle: colours["map-land"],
    lineWidth: 3,
  });
  for (const street of streets) {
    if (placed.length === MOST_NAMES) return;
    if (![street.line[0], street.line.at(-1)].map(view.fromPlane).some(inSight)) continue;
    const ends = stretchOf(street.line.map(view.fromPlane), pen.measureText(street.name).width, inSight);
    if (!ends) continue;
    const [left, right] = ends.sort((a, b) => a[0] - b[0]);
    const points = Array.from({ length: 9 }, (_, index) => between(left, right, index / 8));
    const isNear = (other) => {
      const least = other.name === street.name ? REPEAT_AFTER : CLEARANCE;
      return other.points.some((a) => points.some((b) => apart(a, b) < least));
    };
    if (placed.some(isNear)) continue;
    placed.push({ name: street.name, points });
    pen.save();
    pen.translate(...points[4]);
    pen.rotate(Math.atan2(right[1] - left[1], right[0] - left[0]));
    pen.strokeText(street.name, 0, 0);
    pen.fillText(street.name, 0, 0);
    pen.restore();
  }
}
