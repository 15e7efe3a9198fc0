// Everything that a person should look at, the gravest first.

import { html, patch } from "../dom.js";
import { icon } from "../icons.js";
import { count, number } from "../units.js";
import { REASONS } from "../words.js";
import { emptyNote } from "./parts.js";

const MOST_SHOWN = 100;
const TITLES = {
  planning: "Planning is in trouble",
  set_aside: "A message was set aside",
  plug_out: "A plug cannot be used",
  unreleased: "Drivers are waiting for the plan",
};

const item = (tone, symbol, title, detail, type, id) => ({ tone, symbol, title, detail, type, id });

function vanTrouble(van) {
  if (van.broken) return ["bad", "alert", van.status === "stranded" ? "is stranded" : "has broken down"];
  if (van.low) return ["warn", "battery", "is low on charge"];
  if (van.silent) return ["warn", "silent", "is silent"];
  const has = (wanted) => van.alerts.some(({ kind }) => kind === wanted);
  if (has("not_charging")) return ["bad", "bolt", "is not charging"];
  if (has("night_short")) return ["warn", "battery", "will be short of charge"];
  return has("late") ? ["warn", "clock", "is late"] : null;
}

function* vanItems(van) {
  const trouble = vanTrouble(van);
  if (!trouble) return;
  const [tone, symbol, words] = trouble;
  const title = `${van.id} ${words}`;
  const detail = van.alerts
    .map(({ text }) => (text.includes(title) ? text.split(title)[1].replace(/^\W+/, "") : text))
    .join("; ");
  yield item(tone, symbol, title, detail, "van", van.id);
}

function* orderItems(order, { units, isReport }) {
  if (order.state === "unserved") {
    const priority = order.priority > 0 ? ` (priority ${order.priority})` : "";
    yield item(
      "bad",
      "alert",
      `Order ${order.id}${priority} is unserved: ${REASONS[order.reason] ?? order.reason}`,
      order.detail,
      "order",
      order.id,
    );
  }
  const failure = order.state !== "cancelled" && order.stops.find(({ failed }) => failed);
  if (failure) {
    const detail = [`${failure.van.id} at ${units.time(failure.finish)}`, failure.note].filter(Boolean).join(": ");
    yield item("bad", "close", `Order ${order.id} failed`, detail, "order", order.id);
  }
  if (order.promiseBroken && (isReport || ["planned", "unserved"].includes(order.state))) {
    const next = order.stops.find(({ done }) => !done) ?? order.stops[0];
    const slot = order.promised.map(units.time).join("–");
    const detail = [`Promised ${slot}`, next && `now ${units.time(next.start)}`, order.row.name, order.row.phone];
    yield item(
      "bad",
      "clock",
      `The promise to ${order.id} is broken`,
      detail.filter(Boolean).join(" · "),
      "order",
      order.id,
    );
    return;
  }
  const stop = order.stops.find(({ late, done }) => late > 0 && (isReport || !done));
  if (stop) {
    const detail = `${stop.van.id} at ${units.time(stop.start)}${order.lateCost === null ? "" : "; its window is soft"}`;
    yield item(
      "warn",
      "clock",
      `Order ${order.id} ${stop.done ? "was" : "will be"} ${units.duration(stop.late)} late`,
      detail,
      "order",
      order.id,
    );
  }
}

function* items(scene, problems) {
  for (const problem of problems)
    yield item(
      "bad",
      "alert",
      problem[0].toUpperCase() + problem.slice(1),
      scene && !/^the (webhooks|web:)/.test(problem) && "What this screen shows may be out of date",
    );
  if (!scene) return;
  for (const { kind, text } of scene.alerts) yield item("bad", "alert", TITLES[kind] ?? "Alert", text);
  for (const van of scene.vans.values()) yield* vanItems(van);
  for (const order of scene.orders.values()) yield* orderItems(order, scene);
  for (const { id, out } of scene.chargers.values())
    if (out) yield item("warn", "bolt", `Charger ${id} is out of service`, "", "charger", id);
  const estimated = [...scene.orders.values()].filter((order) => order.estimated && order.state === "planned");
  if (estimated.length) {
    const title = `Travel is estimated for ${count(estimated.length, "order")}`;
    yield item("warn", "clock", title, "The road server has not answered for them", "order", estimated[0].id);
  }
}

function entry({ tone, symbol, title, detail, type, id }, store) {
  const body = [icon(symbol), html("span", null, html("b", null, title), detail && html("small", null, detail))];
  const choice = type && {
    type: "button",
    "data-drag": type === "order" && id,
    "aria-pressed": String(store.isSelected(type, id)),
    onclick: () => store.select(type, id),
  };
  return html("li", null, html(type ? "button" : "div", { class: `alert ${tone}`, ...choice }, body));
}

export function attentionView(store) {
  const [badge, body] = [html("span", { "aria-live": "polite" }), html("div", { class: "scroll" })];
  store.watch(["scene", "problems", "selection"], () => {
    const all = [...items(store.base ?? store.scene, store.problems)].sort(
      (a, b) => (b.tone === "bad") - (a.tone === "bad"),
    );
    patch(badge, all.length > 0 && html("span", { class: `badge ${all[0].tone}` }, number(all.length)));
    patch(
      body,
      html(
        "ul",
        null,
        all.slice(0, MOST_SHOWN).map((one) => entry(one, store)),
      ),
      all.length > MOST_SHOWN && emptyNote(null, `and ${number(all.length - MOST_SHOWN)} more`),
      all.length === 0 && store.scene && emptyNote("check", "Nothing needs you right now."),
    );
  });
  return html(
    "section",
    { class: "attention", "aria-label": "Needs attention" },
    html("h2", { class: "heading" }, "Needs attention", badge),
    body,
  );
}
