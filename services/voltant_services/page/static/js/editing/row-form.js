// Adding a van or a charger, and changing one or an order. Only the cells that were changed are sent.

import { columnsOf, ruleColumns } from "../columns.js";
import { classes, html, patch } from "../dom.js";
import { orderDate } from "../rows.js";
import { placeColumns } from "../views/order-fields.js";
import { button, note, taskHead } from "../views/parts.js";
import { cellText, hasDrop, inputType, MAIN_COLUMNS, UNLISTED, WIDE } from "./columns.js";

/** A new van starts as a copy of the last, since a fleet's vans tend to share a depot, a shift and a battery. */
function startingRow(type, thing, scene) {
  if (type === "order" && scene.units.geographic) return { ...thing.row, date: orderDate(thing.row) ?? scene.date };
  return thing?.row ?? (type === "van" ? [...scene.vans.values()].at(-1)?.row : null) ?? {};
}

export function rowForm({ type, id }, store, actions) {
  const scene = store.base;
  const { units } = scene;
  const isNew = id === undefined;
  const row = startingRow(type, scene[`${type}s`].get(id), scene);
  const fault = html("div", { role: "alert" });
  const save = html("button", { class: "button primary" }, isNew ? "Add" : "Save");

  function field([name, label]) {
    const text = name === "id" ? "" : cellText(name, row[name], units);
    const input =
      name === "notes"
        ? html("textarea", { name, rows: 2 }, text)
        : html("input", {
            name,
            value: text,
            type: inputType(name, units),
            autocomplete: "off",
            required: name === "id",
          });
    return html("label", { class: classes("field", WIDE.test(name) && "wide") }, html("span", null, label), input);
  }

  const main = { ...(isNew && { id: "Id" }), ...MAIN_COLUMNS[type](row, scene) };
  // Of a van or a charger only the place is kept, so an address is of use only if it can be looked up.
  const isUseless = (name) => name.endsWith("address") && type !== "order" && !store.ground?.has_addresses;
  for (const name of Object.keys(main).filter(isUseless)) delete main[name];
  const rules = ruleColumns(type, scene, hasDrop(row));
  const hasRules = Object.keys(rules).some((name) => name in row);
  const others = columnsOf(type, units).filter(
    ({ name, rule }) => !(rule || name in main || isUseless(name) || UNLISTED.test(name)),
  );
  const more = html(
    "div",
    { class: "fields" },
    others.map(({ name }) => field([name, name])),
  );

  function pick() {
    const take = (at) => placeColumns(units).forEach((name, axis) => (form.elements[name].value = at[axis]));
    store.set({ picking: { hint: "Click the place on the map.", take } });
  }

  function cells() {
    const inputs = [...form.querySelectorAll("input, textarea")];
    const given = inputs.filter((input) => (isNew ? input.value.trim() : input.value !== input.defaultValue));
    const changed = Object.fromEntries(given.map(({ name, value }) => [name, value.trim() || null]));
    // The depot that a new van was copied with must not win over an address that is typed.
    if (isNew && changed.address)
      for (const { name, value, defaultValue } of inputs)
        if (/^(lat|lon)$/.test(name) && value === defaultValue) delete changed[name];
    // Clock times belong to the order's date, and without one to today.
    const hasTimes = Object.keys(changed).some((name) => /(earliest|latest|windows)$/.test(name));
    return hasTimes && type === "order" && row.date ? { date: row.date, ...changed } : changed;
  }

  async function onsubmit(event) {
    event.preventDefault();
    const changed = cells();
    const name = id ?? changed.id;
    if (isNew && store.today[`${type}s`].has(name))
      return patch(fault, note("bad", null, `There is already a ${type} ${name}.`));
    save.disabled = true;
    try {
      await actions.saveRow(type, name, changed, isNew);
      if (changed.date) await actions.showDay(changed.date);
      store.select(type, name);
    } catch (error) {
      patch(fault, note("bad lines", null, error.message));
      save.disabled = false;
    }
  }

  const body = html(
    "div",
    { class: "scroll" },
    taskHead(isNew ? "New" : `Change ${type}`, id ?? type[0].toUpperCase() + type.slice(1), store),
    type !== "order" && scene.state === "draft" && note("", null, "This holds from now on, and not only for this day."),
    html(
      "div",
      { class: "fields" },
      Object.entries(main).map(field),
      html("div", { class: "wide" }, button("Pick the place on the map", pick)),
    ),
    type !== "charger" &&
      html(
        "details",
        { open: hasRules },
        html("summary", null, type === "van" ? "Limits and speed" : "Links, returns and other rules"),
        html("div", { class: "fields" }, Object.entries(rules).map(field)),
      ),
    html("details", null, html("summary", null, "The table’s other columns"), more),
  );
  const footer = html(
    "footer",
    null,
    fault,
    html(
      "div",
      { class: "actions" },
      save,
      button("Discard", () => store.endTask()),
    ),
  );
  const form = html("form", { onsubmit }, body, footer);
  return { content: form };
}
