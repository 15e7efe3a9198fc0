// One site's night: each van's power, stacked under the site's limit, against the price.

import { svg } from "../dom.js";
import { number, roundStep } from "../units.js";

const WIDTH = 960;
const HEIGHT = 280;
const PLOT = { left: 52, right: WIDTH - 60, top: 24, bottom: HEIGHT - 26 };

const scale = (from, to, first, last) => (value) => first + ((last - first) * (value - from)) / (to - from || 1);

function marks(low, high) {
  const step = roundStep((high - low) / 3 || 1);
  const found = [];
  for (let count = Math.ceil(low / step); count * step <= high; count++) found.push(count * step);
  return found;
}

/** For each van, the outline of its power on top of those before it. */
function layers(sessions, readTime) {
  const periodsOf = new Map();
  for (const { vehicle, periods } of sessions) {
    const timed = periods.map(({ start, end, kw }) => ({ from: readTime(start), to: readTime(end), kw }));
    periodsOf.set(vehicle, [...(periodsOf.get(vehicle) ?? []), ...timed]);
  }
  const all = [...periodsOf.values()].flat();
  const edges = [...new Set(all.flatMap(({ from, to }) => [from, to]))].sort((a, b) => a - b);
  const numberOf = new Map(edges.map((at, index) => [at, index]));
  const totals = edges.map(() => 0);
  return [...periodsOf].map(([vehicle, periods]) => {
    const blocks = [];
    for (const { from, to, kw } of periods) {
      for (let index = numberOf.get(from); index < numberOf.get(to); index++) {
        blocks.push({ from: edges[index], to: edges[index + 1], under: totals[index], over: totals[index] + kw });
        totals[index] += kw;
      }
    }
    return { vehicle, blocks };
  });
}

const text = (x, y, anchor, content, kind) => svg("text", { x, y, "text-anchor": anchor, class: kind }, content);
const across = (y, kind) => svg("line", { x1: PLOT.left, x2: PLOT.right, y1: y, y2: y, class: kind });

function priceLine(prices, x, until) {
  const values = prices.map(({ price }) => price);
  if (values.every((price) => price === 0)) return null;
  const low = Math.min(0, ...values);
  const high = 1.1 * Math.max(0, ...values);
  const y = scale(low, high, PLOT.bottom, PLOT.top);
  const steps = prices.map(({ from, price }, index) => `${index ? `H${x(from)}V` : `M${x(from)},`}${y(price)}`);
  const d = `${steps.join("")}H${x(until)}`;
  return [
    svg("path", { class: "price-edge", d }),
    svg("path", { class: "price", d }),
    marks(low, high).map((price) => text(PLOT.right + 8, y(price) + 4, "start", number(price, 3))),
    text(WIDTH, 12, "end", "price a kWh"),
  ];
}

/** `span` is the night's [start, end], and `now` is null in a report. */
export function nightChart(site, sessions, { span: [opens, closes], now, units, colourOf }) {
  const x = scale(opens, closes, PLOT.left, PLOT.right);
  const most = 1.12 * Math.max(site.max_kw ?? 0, site.peak_kw, 1);
  const y = scale(0, most, PLOT.bottom, PLOT.top);
  const box = ({ from, to, under, over }) => `M${x(from)},${y(under)}V${y(over)}H${x(to)}V${y(under)}Z`;
  const prices = site.prices.map((step) => ({
    from: Math.max(opens, units.readTime(step.from)),
    price: step.price_per_kwh,
  }));
  const limit = site.max_kw === null ? "no limit" : `a limit of ${number(site.max_kw, 1)} kW`;
  return svg(
    "svg",
    {
      class: "night-chart",
      viewBox: `0 0 ${WIDTH} ${HEIGHT}`,
      role: "img",
      "aria-label": `Each van's power over the night. The peak is ${number(site.peak_kw, 1)} kW, with ${limit}.`,
    },
    marks(0, most).map((kw) => [across(y(kw), "rule"), text(PLOT.left - 8, y(kw) + 4, "end", number(kw, 1))]),
    text(PLOT.left - 8, 12, "end", "kW"),
    units.ticks(opens, closes, 12).map((at) => text(x(at), HEIGHT - 6, "middle", units.time(at))),
    layers(sessions, units.readTime).map(({ vehicle, blocks }) =>
      svg(
        "path",
        { class: `power colour-${colourOf(vehicle)}`, d: blocks.map(box).join("") },
        svg("title", null, vehicle),
      ),
    ),
    site.max_kw !== null && [
      across(y(site.max_kw), "limit"),
      text(PLOT.left + 6, y(site.max_kw) - 6, "start", `Limit ${number(site.max_kw, 1)} kW`, "limit"),
    ],
    priceLine(prices, x, closes),
    now > opens &&
      now < closes &&
      svg("line", { x1: x(now), x2: x(now), y1: PLOT.top, y2: PLOT.bottom, class: "now-line" }),
  );
}
