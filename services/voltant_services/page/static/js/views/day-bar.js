// The bar under the headline numbers: which day is shown, whether drivers see it, and what can be added to it.

import { html, patch } from "../dom.js";
import { importSheet } from "../editing/import.js";
import { icon } from "../icons.js";
import { count, dayName } from "../units.js";
import { button, tag } from "./parts.js";

function chooser({ days, today, date }, showDay) {
  const shown = date ?? today.date;
  const known = new Map(days.map((day) => [day.date, day]));
  const dates = [...new Set([...known.keys(), today.date, shown])].sort();
  const name = (one) =>
    [dayName(one), one === today.date ? "today" : known.get(one)?.state].filter(Boolean).join(" · ");
  const step = (symbol, label, to) =>
    html(
      "button",
      { class: "icon-button", title: label, "aria-label": label, disabled: !to, onclick: () => showDay(to) },
      icon(symbol),
    );
  const options = dates.map((one) =>
    html("option", { value: one, "data-key": one, selected: one === shown }, name(one)),
  );
  return [
    step("back", "The day before", dates[dates.indexOf(shown) - 1]),
    html("select", { "aria-label": "Day", onchange: ({ target }) => showDay(target.value) }, options),
    step("forward", "The day after", dates[dates.indexOf(shown) + 1]),
    date && button("Today", () => showDay(null)),
  ];
}

function review({ base, today, mayChange }, actions) {
  if (!today.review || base.state === "driven") return null;
  const { date, released, totals } = base;
  if (released) return [tag("Released", "good"), mayChange && button("Hold back", () => actions.release(date, false))];
  const open = totals.unserved > 0 ? `, and it leaves out ${count(totals.unserved, "order")}` : "";
  return [
    tag("Not released", "warn"),
    html("small", null, `Drivers do not see this plan${open}.`),
    mayChange && button("Release to drivers", () => actions.release(date, true), "primary"),
  ];
}

function state({ base }, actions) {
  if (base.state === "driven")
    return ["xlsx", "csv"].map((format) =>
      button(`Export ${format.toUpperCase()}`, () => actions.exportDay(base.date, format)),
    );
  return base.state === "draft" && tag(base.searching ? "Draft, still being improved" : "Draft");
}

function additions(store, actions) {
  if (store.role === "read") return tag("Read only");
  const add = (type) =>
    button([icon("plus"), type[0].toUpperCase() + type.slice(1)], () => store.startTask({ name: "edit", type }));
  return (
    store.mayChange && [
      store.today.date && button("Import orders", () => importSheet(store, actions)),
      add("van"),
      add("charger"),
    ]
  );
}

export function dayBar(store, actions) {
  const bar = html("nav", { class: "day-bar", "aria-label": "Day and fleet" });
  store.watch(["base", "days", "date", "role"], () => {
    if (!store.base) return;
    const group = (name, content) => html("div", { class: name, "data-key": name }, content);
    patch(
      bar,
      store.today.date && group("days", chooser(store, actions.showDay)),
      group("standing", [state(store, actions), review(store, actions)]),
      group("additions", additions(store, actions)),
    );
    const select = bar.querySelector("select");
    const shown = store.date ?? store.today.date;
    if (select && select.value !== shown) select.value = shown;
  });
  return bar;
}
