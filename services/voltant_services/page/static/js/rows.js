// Reading the system's table rows and plan stops into the page's own terms.

export const readPlace = (row, prefix = "") => {
  const place = [row[`${prefix}lon`] ?? row[`${prefix}x`], row[`${prefix}lat`] ?? row[`${prefix}y`]];
  return place[0] === undefined ? null : place;
};

const readWords = (words) => (typeof words === "string" ? words.split(" ") : (words ?? []));
const readTime = (value, units, otherwise) =>
  value === undefined || value === null ? otherwise : units.readTime(value);
const readSpan = (opens, closes, units) => [readTime(opens, units, -Infinity), readTime(closes, units, Infinity)];

function readWindows(spans, { units, opens }) {
  // An order with no earliest time is written as opening at midnight.
  const isUnstated = (from) => from === -Infinity || (from < opens && units.time(from) === "00:00");
  return spans.map((span) => readSpan(...span, units)).map(([from, to]) => [isUnstated(from) ? -Infinity : from, to]);
}

const orderWindows = (row, prefix, day) =>
  readWindows(row[`${prefix}windows`] ?? [[row[`${prefix}earliest`], row[`${prefix}latest`]]], day);

/** The column that holds one dimension of a load or a capacity. */
const amountColumn = (stem, name) => (name === "load" ? stem : `${stem}_${name}`);

/** { column: label } for all the dimensions. */
export const amountColumns = (stem, label, loadNames) =>
  Object.fromEntries(
    loadNames.map((name) => [amountColumn(stem, name), name === "load" ? label : `${label} (${name})`]),
  );

export const readLoad = (row, stem, loadNames) => loadNames.map((name) => row[amountColumn(stem, name)] ?? 0);

export function readOrder(row, day) {
  return {
    id: row.id,
    row,
    at: readPlace(row),
    drop: readPlace(row, "drop_"),
    kind: row.kind,
    windows: orderWindows(row, "", day),
    dropWindows: orderWindows(row, "drop_", day),
    service: row.service_min ?? row.service ?? 0,
    load: readLoad(row, "load", day.loadNames),
    release: readTime(row.known_at, day.units, -Infinity),
    priority: row.priority ?? 0,
    skills: readWords(row.skills),
    lateCost: row.late_cost_per_hour ?? row.late_cost ?? null,
    pinned: row.vehicle ?? null,
    after: row.after ?? [],
    group: row.group ?? "",
    returnLoad: readLoad(row, "return_load", day.loadNames),
  };
}

/** What the dispatcher has said of a van, from its entry in `fleet` or in another day's document. */
export const readRulings = ({ locked = [], days_off: daysOff = [], flags = [] }) => ({
  locked: locked.length > 0,
  daysOff,
  off: flags.includes("off"),
  removed: flags.includes("removed"),
});

/** The slot that an order's customer was promised, if any. */
export const readPromise = (view, day) => ({
  promised: view.promised?.map(day.units.readTime) ?? null,
  promiseBroken: Boolean(view.promise_broken),
});

/** The date that an order's row names or its first window begins on, if either is so. Times are written in the run's zone. */
export const orderDate = (row) => row.date ?? (row.windows?.[0][0] ?? row.earliest ?? row.known_at)?.slice(0, 10);

export function readVan(row, day) {
  const capacity = row.battery_kwh;
  return {
    id: row.id,
    row,
    home: readPlace(row),
    shift: readSpan(row.shift_start, row.shift_end, day.units),
    capacity: day.loadNames.map((name) => row[amountColumn("capacity", name)] ?? Infinity),
    battery: capacity
      ? {
          capacity,
          reserve: (capacity * parseFloat(row.reserve_pct)) / 100,
          first: (capacity * parseFloat(row.soc_pct)) / 100,
        }
      : null,
    skills: readWords(row.skills),
    rest: row.break_min
      ? { duration: row.break_min, window: readSpan(row.break_earliest, row.break_latest, day.units) }
      : null,
    longestShift: row.max_shift_min ?? null,
    drivingBreak: row.drive_break_min ?? null,
    openRoute: Boolean(row.open_route),
    reloads: "reload_min" in row,
    costs: { fixed: row.cost_per_day, perDistance: row.cost_per_km, perHour: row.cost_per_hour },
  };
}

export function readCharger(row, day) {
  const hours = readWindows(row.hours ?? [[row.opens, row.closes]], day);
  return {
    id: row.id,
    row,
    at: readPlace(row),
    power: row.power_kw,
    plugs: row.plugs ?? null,
    price: row.price_per_kwh ?? 0,
    hours,
  };
}

/**
 * Every stop gets all four times. A waypoint is where a van turned off a leg: a bend in the line, and no more.
 * A homecoming is the end of a route whose van has been sent out again. It is a reload that keeps the depot's id.
 */
export function readStop(stop, { units }) {
  const arrive = readTime(stop.arrive ?? stop.start ?? stop.depart, units, null);
  const start = readTime(stop.start, units, arrive);
  const finish = readTime(stop.finish, units, start);
  return {
    id: stop.id,
    kind: stop.kind === "break" && stop.id === "waypoint" ? "waypoint" : stop.kind,
    drivingBreak: stop.kind === "break" && stop.id === "driving break",
    homecoming: stop.kind === "reload" && stop.id !== "reload",
    at: readPlace(stop),
    arrive,
    start,
    finish,
    depart: readTime(stop.depart, units, finish),
    planned: readTime(stop.planned, units, null),
    battery: stop.battery ?? 0,
    charge: stop.charge ?? 0,
    late: units.readDuration(stop.late ?? 0),
    load: stop.load ?? [],
    distance: stop.distance ?? 0,
    estimated: Boolean(stop.estimated),
    evidence: stop.evidence ?? null,
    failed: Boolean(stop.failed),
    note: stop.note ?? "",
  };
}
