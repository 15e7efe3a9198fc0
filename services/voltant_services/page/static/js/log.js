// Reading lines of the plan log, and keeping the latest.

const MOST_KEPT = 100; // of the changes of plan, and as many of the lines that hold only finished stops

/** The first release wrote only sentences, each of which ends with the change's cause. */
function tellFirstRelease({ sentences, causes }) {
  const cut = sentences[0].lastIndexOf(`: ${causes[0].text}`);
  if (cut < 0) return { cause: sentences[0], effect: "", moves: sentences.slice(1).map((text) => ({ text })) };
  const ending = sentences[0].slice(cut);
  const moves = sentences.map((text) => ({ text: text.endsWith(ending) ? text.slice(0, -ending.length) : text }));
  return { cause: ending.slice(2), effect: "", moves };
}

/** A heading is "cause: effect". Only the cause can hold users' text, and so another colon. */
function tell(line) {
  const { heading, moves } = line;
  if (heading === undefined) return tellFirstRelease(line);
  if (heading === null) return { cause: null, effect: "", moves: [] };
  const cut = heading.lastIndexOf(": ");
  return { cause: heading.slice(0, cut), effect: heading.slice(cut), moves };
}

/** `cause` is null where the plan stands, and the line holds only `stops`. */
export function readChange(line) {
  const { version, timestamp, now, changes } = line;
  const placed = changes.flatMap(({ added, moved }) => [...added, ...moved]);
  const rerouted = changes.filter(({ added, removed, moved }) => added.length || removed.length || moved.length);
  return {
    version,
    timestamp,
    now,
    ...tell(line),
    stops: line.stops ?? [],
    orders: [...new Set(placed.filter(({ kind }) => kind === "order").map(({ id }) => id))],
    vans: rerouted.map(({ vehicle }) => vehicle),
  };
}

export const changesPlan = (change) => change.cause !== null;

/** The list with one more line. Finished stops never push a change of plan out of it. */
export function withChange(changes, change) {
  // After a break the server repeats its recent lines.
  if (changes.some(({ version, timestamp }) => version === change.version && timestamp === change.timestamp))
    return changes;
  const alike = changes.filter((other) => changesPlan(other) === changesPlan(change));
  const dropped = alike.length >= MOST_KEPT && alike[0];
  return [...changes.filter((other) => other !== dropped), change];
}
