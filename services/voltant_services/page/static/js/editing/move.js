// Trying a move: the panel says what it costs or breaks, and the timeline and the map show it, until it is kept or not.

import { call, vanPath } from "../api.js";
import { html, patch } from "../dom.js";
import { money } from "../units.js";
import { button, facts, note, taskHead } from "../views/parts.js";
import { REASONS, stopTitle, whoAndWhere } from "../words.js";
import { moveTo, openKinds, othersOn, sequenceAfter, standingMove } from "./sequence.js";

const RENEW_MS = 4000; // the vans move on while the dispatcher thinks
const REST_FACTOR = 10;
const MOST_LISTED = 5;

function difference(amount, least, write) {
  return Math.abs(amount) < least ? "the same" : `${write(Math.abs(amount))} ${amount > 0 ? "more" : "less"}`;
}

function lines(texts) {
  const rest = texts.length - MOST_LISTED;
  const shown = rest > 1 ? [...texts.slice(0, MOST_LISTED), `and ${rest} more`] : texts;
  return shown.map((text) => html("span", { class: "line" }, text));
}

function verdict(answer, move, { units, objective }) {
  if (!answer.feasible) return note("bad", "This cannot be driven", lines(answer.faults));
  const late = answer.late.map(({ id, kind, vehicle, late: by }) => {
    const delay = units.duration(units.readDuration(by));
    return kind === "end" ? `${vehicle} will end ${delay} after its shift` : `${id} will be ${delay} late`;
  });
  const lost = answer.unserved.map(({ id, reason }) => `${id} is left out: ${REASONS[reason] ?? reason}`);
  const stop = answer.routes
    .flatMap(({ stops }) => stops)
    .find(({ id, kind }) => id === move.order && kind === move.kind);
  const vans = answer.after.vehicles - answer.before.vehicles;
  const harm = [...lost, ...late];
  return [
    harm.length
      ? note(lost.length ? "bad" : "warn", "What it breaks", lines(harm))
      : note("good", "Nobody is made late or left out"),
    answer.warnings.length > 0 && note("warn", null, lines(answer.warnings)),
    facts(
      ["Starts at", stop && units.time(units.readTime(stop.start))],
      ["Distance", difference(answer.added_distance, 0.05, units.distance)],
      ["Drivers’ time", difference(units.readDuration(answer.added_duty_time), 0.5, units.duration)],
      ["Cost", objective === "money" && difference(answer.added_cost, 0.005, money)],
      ["Vans", vans !== 0 && difference(vans, 0, String)],
    ),
  ];
}

function choices(move, scene, change) {
  const order = scene.orders.get(move.order);
  const van = scene.vans.get(move.van);
  if (!order || !van) return null;
  const select = (label, options, chosen, onChoice) =>
    html(
      "label",
      { class: "field wide", "data-key": label },
      html("span", null, label),
      html(
        "select",
        { "aria-label": label, onchange: ({ target }) => change(onChoice(target.value)) },
        options.map(([value, text]) => html("option", { value, "data-key": value, selected: value === chosen }, text)),
      ),
    );
  const key = (stop) => JSON.stringify(stop && { id: stop.id, kind: stop.kind });
  const place = (stop) => [
    key(stop),
    `After ${scene.units.time(stop.start)} ${whoAndWhere(stop, scene).name ?? stopTitle(stop, scene)}`,
  ];
  const vans = [...scene.vans.values()].filter(({ id, broken, off }) => id === van.id || !(broken || off));
  const time = order.stops.find(({ kind }) => kind === move.kind)?.start ?? order.windows[0][0];
  const kinds = Object.entries({ order: "The pickup", drop: "The drop-off" });
  return [
    openKinds(order).length > 1 && select("Stop", kinds, move.kind, (kind) => standingMove(scene, order, kind)),
    select(
      "Van",
      vans.map(({ id }) => [id, id]),
      van.id,
      (id) => moveTo(scene.vans.get(id), move, time),
    ),
    select("Place", [[key(null), "First"], ...othersOn(van, move).map(place)], key(move.after), (after) => ({
      ...move,
      after: JSON.parse(after),
    })),
  ];
}

/** Returns the panel's content, and `stop`, to be called when it goes. */
export function movePanel({ move: first }, store, actions) {
  const fields = html("div", { class: "fields" });
  const answer = html("div", { class: "verdict", "aria-live": "polite" });
  const locks = html("small");
  const keep = html("button", { class: "button primary", disabled: true }, "Keep");
  let move = first;
  let sequence; // as last asked about
  let tried = null; // { body, undo }: what the answer in sight is about
  let asked = 0;
  let answered = null;
  let timer = null;

  function show(content, preview = null) {
    patch(answer, content);
    keep.disabled = !preview;
    store.set({ preview });
  }

  // A preview takes the planner's time, so only one is asked for at once, and a slow one is renewed less often.
  async function ask() {
    const question = ++asked;
    await answered;
    if (question !== asked) return;
    const began = performance.now();
    const body = { orders: sequence, date: store.draftDate };
    answered = call("POST", `${vanPath(move.van)}/route/preview`, body).catch((error) => error);
    const result = await answered;
    if (question !== asked) return;
    timer = setTimeout(ask, Math.max(RENEW_MS, REST_FACTOR * (performance.now() - began)));
    if (result instanceof Error) return show(note("bad", null, result.message));
    tried = { body, undo: result.undo };
    show(verdict(result, move, store.base), result.feasible ? result : null);
  }

  function hush() {
    asked++;
    clearTimeout(timer);
  }

  function follow() {
    patch(fields, choices(move, store.base, change));
    patch(locks, `Keeping it locks the sequence of ${move.van}, which then takes no other orders.`);
    const now = sequenceAfter(store.base, move);
    if (JSON.stringify(now) === JSON.stringify(sequence)) return;
    sequence = now;
    hush();
    show(now ? note("", "Working it out…") : note("warn", null, "The day has moved on. Choose another place."));
    if (now) ask();
  }

  function change(chosen) {
    move = chosen;
    sequence = undefined;
    follow();
  }

  async function onsubmit(event) {
    event.preventDefault();
    hush();
    keep.disabled = true;
    if (await actions.keepMove(move, tried.body, tried.undo)) store.endTask();
    else ask();
  }

  const body = html("div", { class: "scroll" }, taskHead("Move", move.order, store), fields, answer);
  const buttons = html(
    "div",
    { class: "actions" },
    keep,
    button("Discard", () => store.endTask()),
  );
  return {
    content: html("form", { onsubmit }, body, html("footer", null, locks, buttons)),
    follow,
    stop: hush,
  };
}
