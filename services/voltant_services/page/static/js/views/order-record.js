// An order's record: its stops with the means to correct them, and its history.

import { html } from "../dom.js";
import { stopTitle } from "../words.js";
import { button, evidenceTag } from "./parts.js";
import { askForReason } from "./reason.js";
import { stopList } from "./stops.js";

const EVENTS = {
  placed: "Came in",
  changed: "Changed",
  pinned: "Pinned",
  unpinned: "Unpinned",
  reopened: "Reopened",
  waiting: "Kept for a later day",
  planned: "Planned",
  on_board: "Picked up",
  served: "Served",
  failed: "Failed",
  unserved: "Unserved",
  cancelled: "Cancelled",
};

function corrections(stop, scene, actions) {
  const title = stopTitle(stop, scene);
  const done = () => actions.finishStop(stop, scene);
  const fail = async () => {
    const note = await askForReason(title, stop.kind);
    if (note !== null) actions.failStop(stop, scene, note);
  };
  const isServed = stop.done && !stop.failed;
  return html(
    "div",
    { class: "actions", role: "group", "aria-label": title },
    !isServed && button("Mark done", done),
    isServed && stop.evidence !== "reported" && button("Confirm", done),
    !stop.failed && button("Mark failed", fail, "danger"),
    stop.done && button("Reopen", () => actions.reopen(stop.id)),
  );
}

/** Only the last finished stop and the next one can be corrected, which keeps a pickup before its drop-off. */
export function orderStops(order, store, actions) {
  const lastFinished = order.stops.findLast((stop) => stop.done);
  const next = order.stops.find((stop) => !stop.done);
  const canCorrect = (stop) => actions && order.state !== "cancelled" && (stop === lastFinished || stop === next);
  return stopList(order.stops, store, {
    target: (stop) => ["van", stop.van.id],
    footer: (stop) => canCorrect(stop) && corrections(stop, store.scene, actions),
  });
}

function historyEntry({ time, event, vehicle, evidence, note }, { units, opens }) {
  const at = units.readTime(time);
  const day = units.date(at) !== units.date(opens) && units.date(at);
  const details = [day, vehicle, note].filter(Boolean).join(" · ");
  return html(
    "li",
    null,
    html("time", null, units.time(at)),
    html("span", null, EVENTS[event] ?? event, " ", evidenceTag(evidence), details && html("small", null, details)),
  );
}

export function orderHistory(order, { history, scene }) {
  if (history?.id !== order.id) return null;
  return html(
    "section",
    { class: "history", "aria-label": "History" },
    html("p", { class: "heading" }, "History"),
    history.error && html("p", { class: "note warn" }, history.error),
    html(
      "ol",
      null,
      history.entries.map((entry) => historyEntry(entry, scene)),
    ),
  );
}
