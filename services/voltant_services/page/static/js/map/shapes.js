// The line that a leg follows: its road where one is known, and otherwise straight.

const BATCH = 200;
const RETRY_MS = 2000;

const nameOf = (from, to) => `${from},${to}`;

/** `known` lists [from, to, road]. */
export function createShapes(known = []) {
  const roads = new Map(known.map(([from, to, road]) => [nameOf(from, to), road]));
  const wanted = new Map();
  const asked = new Map(); // name -> when
  let fetching = false;

  function between(from, to) {
    if (!fetching && !roads.size) return [from, to];
    const name = nameOf(from, to);
    if (roads.has(name)) return [from, ...roads.get(name), to];
    if (fetching && !(performance.now() - asked.get(name) < RETRY_MS)) wanted.set(name, [...from, ...to]);
    return [from, to];
  }

  return {
    /** From one stop to the next. */
    leg: (last, { at, part }) =>
      part ? piece(between(part.origin, part.destination), ...part.shares) : between(last.at, at),

    /** Ask for the roads of the legs that have been drawn straight. `fetchRoads` answers with a road, or null, for each. */
    async fetchMissing(fetchRoads) {
      fetching = true;
      const batch = [...wanted].slice(0, BATCH);
      wanted.clear();
      if (!batch.length) return;
      for (const [name] of batch) asked.set(name, performance.now());
      const answers = await fetchRoads(batch.map(([, leg]) => leg));
      batch.forEach(([name], index) => answers[index] && roads.set(name, answers[index]));
    },
  };
}

const lengthsOf = (line) => line.slice(1).map(([x, y], index) => Math.hypot(x - line[index][0], y - line[index][1]));

/** The part of a line between two shares of the way along it. */
function piece(line, from, to) {
  let travelled = 0;
  const reached = lengthsOf(line).map((length) => (travelled += length));
  const inner = line
    .slice(1)
    .filter((_, index) => reached[index] > from * travelled && reached[index] < to * travelled);
  return [pointAlong(line, from), ...inner, pointAlong(line, to)];
}

/** The point that is a share of the way along a line. */
export function pointAlong(line, share) {
  const lengths = lengthsOf(line);
  let left = share * lengths.reduce((a, b) => a + b);
  for (const [index, length] of lengths.entries()) {
    if (left < length)
      return line[index].map((value, axis) => value + (left / length) * (line[index + 1][axis] - value));
    left -= length;
  }
  return line.at(-1);
}
