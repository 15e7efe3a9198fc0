// Phrases that several views share.

import { isVisit } from "./scene.js";
import { money, number, percent } from "./units.js";

export const ORDER_STATES = {
  planned: "Planned",
  on_board: "On board",
  served: "Served",
  failed: "Failed",
  unserved: "Unserved",
  cancelled: "Cancelled",
};

const COST_UNITS = { vehicles: "km", time: "h" };

/** What a prize or the price of lateness counts in, which the objective decides. Money and benchmarks have no unit. */
export const costUnit = ({ objective, units }) => (units.geographic && COST_UNITS[objective]) || "";

export function costText(amount, scene) {
  if (scene.objective === "money") return money(amount);
  return `${number(amount, 2)} ${costUnit(scene)}`.trim();
}

const VAN_STATES = {
  driving: "Driving",
  serving: "At a stop",
  charging: "Charging",
  resting: "On break",
  waiting: "Waiting",
  finished: "Finished",
  broken: "Broken down",
  stranded: "Stranded",
};

export const REASONS = {
  capacity: "too large for any van",
  window: "its window cannot be met",
  range: "out of range",
  skills: "no van has the skills",
  unreachable: "no van can get there",
  fleet_full: "the fleet is full",
  failed: "the driver could not serve it",
  limit: "it would break a limit",
  link: "it is tied to another order",
  prize: "it costs more than its prize",
  unlisted: "the stop list leaves it out",
};

/** The icon and the name of what is done at a stop. */
export function stopKind(stop, scene) {
  if (stop.homecoming) return ["depot", "Return to"];
  if (stop.drivingBreak) return ["rest", "Driving break"];
  if (stop.kind === "order") {
    return scene.orders.get(stop.id)?.kind === "delivery" ? ["drop", "Deliver"] : ["pickup", "Pick up"];
  }
  return {
    start: ["depot", "Leave"],
    drop: ["drop", "Drop off"],
    charger: ["bolt", "Charge at"],
    break: ["rest", "Break"],
    reload: ["reload", "Reload"],
    end: ["depot", stop.van.openRoute ? "Finish" : "Return to"],
  }[stop.kind];
}

export function stopTitle(stop, scene) {
  const [, verb] = stopKind(stop, scene);
  const isNameless = stop.id === stop.kind || stop.drivingBreak || (stop.kind === "end" && stop.van.openRoute);
  return isNameless && !isVisit(stop) ? verb : `${verb} ${stop.id}`;
}

/** The customer and the address of a stop, as far as they are known. */
export function whoAndWhere(stop, scene) {
  if (stop.kind === "charger") return { address: scene.chargers.get(stop.id)?.row.address };
  const row = (isVisit(stop) && scene.orders.get(stop.id)?.row) || {};
  return { name: row.name, address: stop.kind === "drop" ? row.drop_address : row.address };
}

export function chargeText(stop, { units }) {
  const { capacity } = stop.van.battery;
  return `${units.energy(stop.charge)}, from ${percent(stop.battery / capacity)} to ${percent((stop.battery + stop.charge) / capacity)}`;
}

export function windowsText(windows, { units, span }) {
  const one = ([opens, closes]) => {
    if (closes === Infinity) return opens === -Infinity ? "any time" : `from ${units.time(opens)}`;
    return opens === -Infinity ? `by ${units.time(closes)}` : `${units.time(opens)}–${units.time(closes)}`;
  };
  const onDay = ([opens]) => (opens > span[1] && units.geographic ? `${units.date(opens)} ` : "");
  return windows.map((window) => onDay(window) + one(window)).join(" or ");
}

/** How far from its planned time a driven stop began. */
export function offPlanText({ start, planned }, { units }) {
  if (planned === null) return "";
  const minutes = Math.round(start) - Math.round(planned);
  return minutes === 0 ? "as planned" : `${units.duration(Math.abs(minutes))} ${minutes > 0 ? "later" : "earlier"}`;
}

export function loadText(load, { loadNames }) {
  const named = (amount, index) => `${number(amount, 2)}${loadNames[index] === "load" ? "" : ` ${loadNames[index]}`}`;
  return load
    .map((amount, index) => amount && named(amount, index))
    .filter(Boolean)
    .join(" · ");
}

/** What a van is doing, in a word or two. */
export function activity({ status, silent, broken, stops, assumedOut, assumedHome, off, removed, out }) {
  if (broken) return VAN_STATES[status];
  if (removed) return "Leaving the fleet";
  if (off && !out) return "Off";
  if (assumedOut) return "Assumed out";
  if (assumedHome) return "Assumed back";
  if (silent && status !== "idle") return "Silent";
  return VAN_STATES[status] ?? (stops.length ? "At depot" : "Not needed");
}
