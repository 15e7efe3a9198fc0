// The answer to a quote: an estimate, or slots of which the caller is promised one.

import { call } from "../api.js";
import { html } from "../dom.js";
import { REASONS } from "../words.js";
import { note } from "./parts.js";

const extra = (added, units) => `${units.distance(Math.abs(added))} ${added <= -0.05 ? "less" : "more"}`;

export const isSameSlot = (a, b) => a.earliest === b?.earliest && a.latest === b.latest;

/** The order's row with that slot as its only window. */
export function inSlot(row, { earliest, latest }) {
  const slotted = { ...row, earliest, latest };
  delete slotted.windows;
  return slotted;
}

/** Slots are laid out around the quoted time, and shift with it. So a `chosen` one that is not listed is asked about. */
export async function askForQuote(row, chosen) {
  const answer = await call("POST", "api/quotes", row);
  if (!chosen || !answer.slots || answer.slots.some((slot) => isSameSlot(slot, chosen))) return answer;
  const own = await call("POST", "api/quotes", inSlot(row, chosen)).catch(() => ({}));
  const kept = own.slots?.filter((slot) => isSameSlot(slot, chosen)) ?? [];
  return {
    ...answer,
    slots: [...answer.slots, ...kept].sort((a, b) => Date.parse(a.earliest) - Date.parse(b.earliest)),
  };
}

/** The slot that holds the quoted time, or else the first. */
export function usualSlot({ slots, arrive }, { units }) {
  const holds = ({ earliest, latest }) =>
    units.readTime(earliest) <= units.readTime(arrive) && units.readTime(arrive) <= units.readTime(latest);
  return slots.find(holds) ?? slots[0];
}

function slotChoice(slots, chosen, choose, { units }) {
  const option = (slot) =>
    html(
      "button",
      {
        type: "button",
        "data-key": slot.earliest + slot.latest,
        "aria-pressed": String(isSameSlot(slot, chosen)),
        onclick: () => choose(slot),
      },
      html("b", null, [slot.earliest, slot.latest].map((time) => units.time(units.readTime(time))).join("–")),
      html("small", null, extra(slot.added_distance, units)),
    );
  return html("div", { class: "slots", role: "group", "aria-label": "Slots" }, slots.map(option));
}

export function quoteView(answer, chosen, choose, scene) {
  const { feasible, vehicle, arrive, added_distance: added, slots, reason, detail } = answer;
  const { units } = scene;
  if (!feasible) return note("bad", `Cannot be served: ${REASONS[reason] ?? reason}`, detail);
  if (!slots?.length) {
    const why = slots
      ? "No slot of that length can be promised, so the time is an estimate."
      : "The time is an estimate, and may change.";
    const title = `Yes, at about ${units.time(units.readTime(arrive))}`;
    return note(slots ? "warn" : "good", title, `${vehicle} takes it, for ${extra(added, units)}. ${why}`);
  }
  const isOffered = slots.some((slot) => isSameSlot(slot, chosen));
  return [
    isOffered ? note("good", "Yes. Choose the slot to promise") : note("warn", "That slot has gone. Choose another"),
    slotChoice(slots, chosen, choose, scene),
  ];
}
