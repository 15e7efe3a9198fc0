// How numbers are read and written. Inside the page a scenario's times are minutes since 1970;
// a benchmark keeps its plain numbers, which have no units.

const MINUTE = 60_000;

export const number = (value, digits = 0) => value.toLocaleString("en", { maximumFractionDigits: digits });
export const money = (value) => value.toLocaleString("en", { minimumFractionDigits: 2, maximumFractionDigits: 2 });
export const count = (amount, noun) => `${number(amount)} ${noun}${amount === 1 ? "" : "s"}`;
export const percent = (fraction) => `${Math.round(fraction * 100)}%`;

const DAY = new Intl.DateTimeFormat("en-GB", { timeZone: "UTC", weekday: "short", day: "numeric", month: "short" });
/** Of a date like 2026-06-01. Any other text stays as it is. */
export const dayName = (date) => (Number.isNaN(Date.parse(date)) ? date : DAY.format(Date.parse(date)));

/** The largest of 1, 2 or 5 times a power of ten that is at most `limit`. */
export function roundStep(limit) {
  const power = 10 ** Math.floor(Math.log10(limit));
  return power * ([5, 2].find((factor) => power * factor <= limit) ?? 1);
}

function multiples(step, from, to, shift = 0) {
  const ticks = [];
  for (let at = Math.ceil((from + shift) / step) * step - shift; at <= to; at += step) ticks.push(at);
  return ticks;
}

const PLAIN = {
  geographic: false,
  distanceName: "Distance",
  energyName: "Energy",
  readTime: (value) => value,
  writeTime: (at) => at,
  readDuration: (value) => value,
  time: (at) => number(at, 1),
  date: () => "",
  duration: (length) => number(length, 1),
  distance: (length) => number(length, 1),
  energy: (amount) => number(amount, 1),
  ticks: (from, to, most) => multiples(roundStep((2.5 * (to - from)) / most), from, to),
};

function scenarioUnits(timeZone) {
  const clock = new Intl.DateTimeFormat("en-GB", { timeZone, hour: "2-digit", minute: "2-digit", hourCycle: "h23" });
  const calendar = new Intl.DateTimeFormat("en-GB", { timeZone, weekday: "short", day: "numeric", month: "short" });
  const time = (at) => clock.format(Math.round(at) * MINUTE);
  return {
    geographic: true,
    distanceName: "km",
    energyName: "kWh",
    readTime: (text) => Date.parse(text) / MINUTE,
    writeTime: (at) => new Date(Math.round(at * MINUTE)).toISOString(),
    readDuration: (hours) => hours * 60,
    time,
    date: (at) => calendar.format(at * MINUTE),
    duration(length) {
      const minutes = Math.max(Math.round(length), length > 0 ? 1 : 0);
      return minutes < 60
        ? `${minutes} min`
        : `${Math.floor(minutes / 60)} h${minutes % 60 ? ` ${minutes % 60} min` : ""}`;
    },
    distance: (length) => `${number(length, 1)} km`,
    energy: (amount) => `${number(amount, 1)} kWh`,
    ticks(from, to, most) {
      const step = [15, 30, 60, 120, 180, 360, 720].find((length) => (to - from) / length <= most) ?? 1440;
      // Ticks fall on the zone's round hours, which need not be those of UTC.
      const [hours, minutes] = time(from).split(":").map(Number);
      return multiples(step, from, to, hours * 60 + minutes - Math.round(from));
    },
  };
}

const known = new Map([[null, PLAIN]]);

export function unitsFor(timeZone) {
  if (!known.has(timeZone)) known.set(timeZone, scenarioUnits(timeZone));
  return known.get(timeZone);
}
