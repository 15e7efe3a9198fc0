// The columns that the forms for an order, a van and a charger show first, and cells as text.

import { amountColumns } from "../rows.js";
import { placeColumns } from "../views/order-fields.js";

const TIMES = /^(drop_|break_)?(earliest|latest)$|^shift_(start|end)$|^(opens|closes)$/;
const SPANS = /^(drop_)?windows$|^hours$/;
export const WIDE = /^(id|name|notes|windows|hours)$|address$/;
// Those that the system fills in, or that have a control of their own.
export const UNLISTED = /^(id|vehicle|known_at|load|capacity)$|_match$/;

function place(units, prefix = "", what = "") {
  const [x, y] = placeColumns(units, prefix);
  const named = units.geographic
    ? { [`${prefix}address`]: "address", [y]: "latitude", [x]: "longitude" }
    : { [x]: "x", [y]: "y" };
  const label = (name) => (what ? `${what} ${name}` : name[0].toUpperCase() + name.slice(1));
  return Object.fromEntries(Object.entries(named).map(([column, name]) => [column, label(name)]));
}

export const hasDrop = (row) => (row.drop_lat ?? row.drop_x) !== undefined;

const windows = (row, prefix, [several, from, to]) =>
  row[`${prefix}windows`]
    ? { [`${prefix}windows`]: several }
    : { [`${prefix}earliest`]: from, [`${prefix}latest`]: to };

/** For each type, { column: label }. */
export const MAIN_COLUMNS = {
  order: (row, scene) => ({
    name: "Customer name",
    phone: "Phone",
    ...(scene.units.geographic && { date: "Date" }),
    ...windows(row, "", ["Windows", "Earliest", "Latest"]),
    ...(scene.units.geographic ? { service_min: "Service (min)" } : { service: "Service" }),
    priority: "Priority",
    ...amountColumns("load", "Load", scene.loadNames),
    skills: "Skills",
    notes: "Notes",
    ...place(scene.units),
    ...(hasDrop(row) && {
      ...place(scene.units, "drop_", "Drop-off"),
      ...windows(row, "drop_", ["Drop-off windows", "Drop-off earliest", "Drop-off latest"]),
    }),
  }),
  van: (row, scene) => ({
    shift_start: "Shift starts",
    shift_end: "Shift ends",
    battery_kwh: "Battery (kWh)",
    kwh_per_100km: "kWh per 100 km",
    soc_pct: "Charge at the start (%)",
    reserve_pct: "Reserve (%)",
    ...amountColumns("capacity", "Capacity", scene.loadNames),
    skills: "Skills",
    ...place(scene.units, "", "Depot"),
  }),
  charger: (row, scene) => ({
    power_kw: "Power (kW)",
    plugs: "Plugs",
    ...(row.hours ? { hours: "Opening hours" } : { opens: "Opens", closes: "Closes" }),
    price_per_kwh: "Price a kWh",
    plug_types: "Plug types",
    ...place(scene.units),
  }),
};

export function inputType(column, { geographic }) {
  if (column === "date") return "date";
  return geographic && TIMES.test(column) ? "time" : "text";
}

/** A cell as it would be written in a sheet, which is how the server reads it back. */
export function cellText(column, value, units) {
  const clock = (time) => (units.geographic ? units.time(units.readTime(time)) : String(time));
  if (value === undefined || value === null) return "";
  if (TIMES.test(column)) return column === "earliest" && clock(value) === "00:00" ? "" : clock(value);
  if (SPANS.test(column)) return value.map((span) => span.map(clock).join("-")).join(" ");
  // Spaces part ids only in a cell that has no other mark.
  if (column === "after") return value.join("; ") + (value.length === 1 && value[0].includes(" ") ? ";" : "");
  return Array.isArray(value) ? value.join(" ") : String(value);
}
