// Today's plan log, the newest first. Between two changes of plan, the stops that went as planned fold into one line.

import { classes, html, patch } from "../dom.js";
import { isAssumed } from "../evidence.js";
import { icon } from "../icons.js";
import { changesPlan } from "../log.js";
import { count } from "../units.js";
import { emptyNote } from "./parts.js";

const MOST_MOVES = 3;
const MOST_EXCEPTIONS = 3;
const LEAST_LATE = 1 / 120; // the log's own sentences name no less

const isLate = (stop) => stop.late >= LEAST_LATE;
const isException = (stop) => stop.outcome !== "served" || isLate(stop);

/** Changes of plan, and between them batches of finished stops, the oldest first. */
function entriesOf(changes) {
  const entries = [];
  for (const change of changes) {
    if (change.stops.length) {
      if (!entries.at(-1)?.isBatch) entries.push({ isBatch: true, key: `stops ${change.version}`, stops: [] });
      entries.at(-1).stops.push(...change.stops);
      entries.at(-1).now = change.now;
    }
    if (changesPlan(change)) entries.push(change);
  }
  return entries;
}

function choice(look, [type, id], store, ...content) {
  const onclick = () => store.select(type, id);
  return html("button", { type: "button", class: look, disabled: !id, onclick }, content);
}

function row(look, key, now, { units }, ...content) {
  const time = html("time", null, units.time(units.readTime(now)));
  return html("li", { class: look, "data-key": key }, time, html("div", null, content));
}

/** The first few lines in sight, and the others behind a fold. */
function abridged(lines, most, noun) {
  if (lines.length <= most + 1) return lines;
  const summary = html("summary", null, count(lines.length - most, `more ${noun}`));
  return [lines.slice(0, most), html("details", { "data-key": "more" }, summary, lines.slice(most))];
}

function planChange({ version, now, cause, effect, moves, orders, vans }, store) {
  const subject = orders.length === 1 ? ["order", orders[0]] : ["van", vans[0]];
  const move = ({ text, order, vehicles }) =>
    choice("move", order ? ["order", order] : ["van", vehicles?.[0]], store, text);
  return row(
    classes("change", version === store.news?.version && "fresh"),
    version,
    now,
    store.scene,
    choice("sentence", subject, store, html("b", null, cause), effect),
    abridged(moves.map(move), MOST_MOVES, "move"),
  );
}

function stopLine(stop, store) {
  const line = (tone, symbol) => choice(classes("record", tone), ["order", stop.id], store, icon(symbol), stop.text);
  if (stop.outcome === "failed") return line("bad", "close");
  if (stop.outcome === "reopened") return line("warn", "undo");
  if (isLate(stop)) return line("warn", "clock");
  return choice("move", ["order", stop.id], store, stop.text);
}

/** A stop that was assumed and then confirmed has two lines, and counts once. */
function servedSummary(stops) {
  const latest = [...new Map(stops.map((stop) => [`${stop.kind} ${stop.id}`, stop])).values()];
  const assumed = latest.filter(isAssumed).length;
  const known = latest.length - assumed;
  const parts = [known && `${count(known, "stop")} served`, assumed && `${count(assumed, "stop")} assumed`];
  return parts.filter(Boolean).join(", ");
}

function batch({ key, now, stops }, store) {
  const lines = (some) => some.toReversed().map((stop) => stopLine(stop, store));
  const routine = stops.filter((stop) => !isException(stop));
  return row(
    "change batch",
    key,
    now,
    store.scene,
    abridged(lines(stops.filter(isException)), MOST_EXCEPTIONS, "stop"),
    routine.length > 0 &&
      html("details", { "data-key": "routine" }, html("summary", null, servedSummary(routine)), lines(routine)),
  );
}

export function changesView(store) {
  const body = html("div", { class: "scroll", tabindex: 0 });
  let drawn = {};
  const draw = () => {
    const { changes, today } = store;
    if (!today || (drawn.changes === changes && drawn.date === today.date)) return;
    drawn = { changes, date: today.date };
    const shown = changes.filter(({ now }) => !today.date || now.slice(0, 10) >= today.date);
    const entries = entriesOf(shown).map((entry) => (entry.isBatch ? batch(entry, store) : planChange(entry, store)));
    patch(
      body,
      html("ol", null, entries.reverse()),
      shown.length === 0 && emptyNote(null, "Changes to the plan appear here as they happen."),
    );
  };
  store.watch(["scene", "changes"], () => store.scene && draw());
  return html(
    "section",
    { class: "changes", "aria-label": "Changes" },
    html("h2", { class: "heading" }, "Changes"),
    body,
  );
}
