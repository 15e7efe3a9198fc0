// The top bar: which day this is, its headline numbers, and the clock.

import { classes, html, patch } from "../dom.js";
import { icon } from "../icons.js";
import { toggleTheme } from "../theme.js";
import { money, number } from "../units.js";
import { brand, connectionMark, iconButton, tag } from "./parts.js";

const compact = new Intl.NumberFormat("en", { notation: "compact", maximumFractionDigits: 1 });

/** `extra` stands by the label, for what the number leaves out. */
function figure(name, label, value, rest, { tone, extra } = {}) {
  const shown = html("dd", null, html("b", null, value), rest && html("span", null, ` ${rest}`));
  const heading = html("dt", null, label, extra && [" ", extra]);
  return html("div", { class: classes("figure", tone), "data-key": name }, heading, shown);
}

const plusAssumed = (amount) => ({ extra: amount > 0 && tag(`+${number(amount)} assumed`, "assumed") });

/** How far the day has come. */
function liveFigures({ totals, summary, units, vans, search }) {
  return [
    figure("vans", "Vans out", number(totals.out), `of ${number(vans.size)}`, plusAssumed(totals.assumedOut)),
    figure("distance", `${units.distanceName} driven`, number(totals.driven), `of ${number(summary.distance)}`),
    summary.energy > 0 &&
      figure("energy", `${units.energyName} used`, number(totals.used), `of ${number(summary.energy)}`),
    figure(
      "search",
      "Plans tried",
      compact.format(search.steps),
      search.idle
        ? "settled"
        : search.steps_per_second > 0 && `+${compact.format(Math.round(search.steps_per_second))}/s`,
    ),
  ];
}

/** The whole day, wherever the slider is. */
function reportFigures({ totals, summary, units, vans, now, span, state }) {
  return [
    figure("vans", "Vans used", number(summary.vehicles), `of ${number(vans.size)}`),
    figure("distance", units.distanceName, number(summary.distance, 1)),
    summary.energy > 0 && figure("energy", units.energyName, number(summary.energy, 1)),
    now > span[0] &&
      !state &&
      figure("progress", `By ${units.time(now)}`, number(totals.served), "served", plusAssumed(totals.assumed)),
  ];
}

function figures(scene) {
  const { summary, objective, isReport } = scene;
  const { orders, served, assumed, unserved, failed } = scene.wholeDay ?? scene.totals;
  const rest = isReport ? reportFigures(scene) : liveFigures(scene);
  return [
    figure(
      "served",
      scene.state === "draft" ? "Planned" : "Served",
      number(served),
      `of ${number(orders)}`,
      plusAssumed(assumed),
    ),
    figure("unserved", "Unserved", number(unserved), null, {
      tone: unserved > 0 && "bad",
      extra: failed > 0 && tag(`+${number(failed)} failed`, "bad"),
    }),
    rest.toSpliced(-1, 0, objective === "money" && figure("cost", "Cost of the day", money(summary.cost))),
  ];
}

export function headerView(store, startOrder) {
  const [day, numbers, clock] = [
    html("p", { class: "day" }),
    html("dl", { class: "figures" }),
    html("div", { class: "clock" }),
  ];
  const newOrder =
    startOrder && html("button", { class: "button primary", onclick: startOrder }, icon("plus"), "New order");
  store.watch(["base", "scene", "today", "connection", "role"], () => {
    const scene = store.base ?? store.scene;
    const today = store.today ?? scene;
    patch(day, scene && [scene.name, scene.units.date(scene.opens)].filter(Boolean).join(" · "));
    patch(numbers, scene && figures(scene));
    patch(clock, html("time", null, today?.units.time(today.now)), connectionMark(store));
    if (!newOrder) return;
    newOrder.disabled = !store.mayChange || store.connection !== "live";
    newOrder.hidden = store.role === "read";
  });
  return html(
    "header",
    { class: "top" },
    html("div", { class: "identity" }, html("h1", null, brand()), day),
    numbers,
    html(
      "div",
      { class: "top-end" },
      clock,
      iconButton("theme", "Switch between light and dark", toggleTheme),
      newOrder,
    ),
  );
}
