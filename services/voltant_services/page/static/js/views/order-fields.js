// The fields of a new order. Each is named after its column in the table of orders, and the server judges them.

import { columnsOf, ruleColumns } from "../columns.js";
import { html } from "../dom.js";
import { amountColumns } from "../rows.js";
import { costUnit } from "../words.js";

const KINDS = { pickup: "Pickup", delivery: "Delivery", transport: "Pickup and drop-off" };
const PROMISES = { 0: "No slot", 30: "A slot of 30 min", 60: "A slot of 1 h", 120: "A slot of 2 h" };
const USUAL_PROMISE = "60";
const NUMBER = { type: "number", step: "any" };
const AMOUNT = { ...NUMBER, min: 0 };

const field = (label, name, more, look = "") =>
  html(
    "label",
    { class: `field ${look}` },
    html("span", null, label),
    html("input", { name, autocomplete: "off", ...more }),
  );
const group = (...fields) => html("div", { class: "fields" }, fields);

/** The names of a place's two fields, x first. */
export const placeColumns = ({ geographic }, prefix = "") =>
  (geographic ? ["lon", "lat"] : ["x", "y"]).map((name) => prefix + name);

function placeFields(units, prefix, what) {
  const [x, y] = placeColumns(units, prefix);
  const named = units.geographic
    ? [
        ["latitude", y],
        ["longitude", x],
      ]
    : [
        ["x", x],
        ["y", y],
      ];
  return named.map(([label, name]) =>
    field(what ? `${what} ${label}` : label[0].toUpperCase() + label.slice(1), name, { ...NUMBER, required: true }),
  );
}

function windowFields(units, prefix, [from, to]) {
  const time = units.geographic ? { type: "time" } : NUMBER;
  return [field(from, `${prefix}earliest`, time), field(to, `${prefix}latest`, time)];
}

function promiseField() {
  const option = ([value, label]) => html("option", { value, selected: value === USUAL_PROMISE }, label);
  const select = html("select", { name: "promise_min" }, Object.entries(PROMISES).map(option));
  return html("label", { class: "field" }, html("span", null, "Promise"), select);
}

/** The columns that are declared with a label, such as the customer's name. */
function labelledFields(units, shown) {
  const columns = columnsOf("order", units).filter(({ name, label }) => label && !shown.includes(name));
  return group(columns.map(({ name, label }) => field(label, name)));
}

/** `addresses` holds, by prefix, the fields that look an address up. It is empty where none can be. */
export function orderFields(scene, id, addresses) {
  const { units, loadNames, state, date } = scene;
  const inCostUnit = costUnit(scene) && ` (${costUnit(scene)})`;
  const [minutes, inMinutes] = units.geographic ? ["_min", " (min)"] : ["", ""];
  const kinds = Object.entries(KINDS).map(([value, label], index) =>
    html("label", null, html("input", { type: "radio", name: "kind", value, checked: index === 0 }), label),
  );
  return [
    html("div", { class: "kinds", role: "radiogroup", "aria-label": "Kind" }, kinds),
    group(
      addresses[""]?.element,
      placeFields(units, ""),
      windowFields(units, "", ["Earliest", "Latest"]),
      field(`Service${inMinutes}`, `service${minutes}`, { ...AMOUNT, value: 5 }),
      Object.entries(amountColumns("load", "Load", loadNames)).map(([name, label]) => field(label, name, AMOUNT)),
      units.geographic && promiseField(),
      units.geographic && field("Date", "date", { type: "date", value: state === "draft" && date }),
      field("Order id", "id", { value: id, required: true }),
    ),
    html(
      "fieldset",
      { class: "fields", name: "drop" },
      addresses.drop_?.element,
      placeFields(units, "drop_", "Drop-off"),
      windowFields(units, "drop_", ["Drop-off earliest", "Drop-off latest"]),
      field(`Drop-off service${inMinutes}`, `drop_service${minutes}`, { ...AMOUNT, value: 5 }),
    ),
    labelledFields(units, ["date", addresses[""] && "address"]),
    html(
      "details",
      null,
      html("summary", null, "Priority, skills and more windows"),
      group(
        field("Priority", "priority", { type: "number", placeholder: "0" }),
        field("Skills", "skills"),
        field(
          "Several windows, in place of the one above",
          "windows",
          { placeholder: units.geographic ? "09:00-10:00 14:00-16:00" : "10-40 90-120" },
          "wide",
        ),
        field(
          `Allow lateness, at this price${units.geographic ? " an hour" : ""}${inCostUnit}`,
          units.geographic ? "late_cost_per_hour" : "late_cost",
          AMOUNT,
          "wide",
        ),
      ),
    ),
    html(
      "details",
      null,
      html("summary", null, "Links, returns and other rules"),
      group(Object.entries(ruleColumns("order", scene, true)).map(([name, label]) => field(label, name))),
    ),
  ];
}

/** What has been filled in, as the body of a quote or an order. */
export function readFields(form) {
  const filled = [...new FormData(form)].filter(([, value]) => value.trim() !== "");
  const row = Object.fromEntries(
    filled.map(([name, value]) => [name, form.elements[name].type === "number" ? Number(value) : value.trim()]),
  );
  if (row.kind === "transport") row.kind = "pickup";
  if (row.windows) for (const name of ["earliest", "latest"]) delete row[name];
  return row;
}
