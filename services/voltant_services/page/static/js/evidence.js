// How a finished stop is known: reported by someone, observed by the van's tracker, or assumed from the plan alone.

export const EVIDENCE = {
  reported: { name: "Reported", meaning: "someone said so", symbol: "check" },
  observed: { name: "Observed", meaning: "the van was seen to stay there", symbol: "eye" },
  assumed: { name: "Assumed", meaning: "only the plan says so", symbol: "question" },
};

export const isAssumed = (thing) => thing.evidence === "assumed";

/** Nothing but the plan says that this van has left its depot. */
export function isAssumedOut({ stops, next }) {
  return next > 0 && stops.slice(0, next).every(isAssumed);
}

/** Nothing but the plan says that this van has come back. */
export function isAssumedHome({ stops, next }) {
  return next > 0 && next === stops.length && isAssumed(stops.at(-1));
}
