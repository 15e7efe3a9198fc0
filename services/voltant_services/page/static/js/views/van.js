// One van: its state, its rules and its stops.

import { html } from "../dom.js";
import { isAssumed } from "../evidence.js";
import { isVisit } from "../scene.js";
import { count, money, number, percent } from "../units.js";
import { activity, windowsText } from "../words.js";
import { batteryGauge, button, facts, panelHead, tag } from "./parts.js";
import { stopList } from "./stops.js";

const TARGETS = { order: "order", drop: "order", charger: "charger" };

function loadFacts(van, { loadNames }) {
  const load = van.stops[van.next - 1]?.load ?? [];
  return loadNames.map((name, index) => {
    const [amount, room] = [load[index] ?? 0, van.capacity[index] ?? Infinity];
    const label = name === "load" ? "Load" : `Load (${name})`;
    if (room === Infinity) return [label, amount > 0 && number(amount, 2)];
    const bar = html("span", { class: "meter" }, html("i", { style: `width: ${percent(room ? amount / room : 0)}` }));
    return [label, [bar, `${number(amount, 2)} of ${number(room, 2)}`]];
  });
}

function costText({ fixed, perDistance, perHour }) {
  const parts = [
    [fixed, "a day"],
    [perDistance, "a km"],
    [perHour, "an hour"],
  ];
  return parts
    .filter(([price]) => price)
    .map(([price, per]) => `${money(price)} ${per}`)
    .join(", ");
}

/** What the fold of finished stops holds. It counts the stops at customers. */
function doneSummary(van) {
  const visits = van.stops.slice(0, van.next).filter(isVisit);
  if (!visits.length) return isAssumed(van.stops[0]) ? "Assumed to have left" : "Has left";
  const failed = visits.filter((stop) => stop.failed).length;
  const assumed = visits.filter(isAssumed).length;
  const served = visits.length - failed - assumed;
  const parts = [`${count(served, "stop")} served`, assumed && `${assumed} assumed`, failed && `${failed} failed`];
  return parts.filter(Boolean).join(", ");
}

export function vanDetails(van, store, actions) {
  const { scene } = store;
  const { units } = scene;
  const isGuess = !van.broken && (van.assumedOut || van.assumedHome);
  const tone = van.broken ? "bad" : van.silent && "warn";
  const tags = [
    tag(activity(van), isGuess ? "assumed" : tone),
    isGuess && van.silent && tag("Silent", "warn"),
    van.behind && tag("Running late", "warn"),
    van.low && tag("Low battery", "warn"),
    !van.battery && scene.electric && tag("Combustion"),
  ];
  const longest = van.longestShift ? `, at most ${units.duration(van.longestShift)}` : "";
  const list = (stops) =>
    stopList(stops, store, { target: (stop) => TARGETS[stop.kind] && [TARGETS[stop.kind], stop.id] });
  return [
    panelHead("Van", [html("i", { class: `dot colour-${van.colour}` }), van.id], tags, store),
    facts(
      [
        "Charge",
        van.battery && [
          batteryGauge(van),
          ` of ${units.energy(van.battery.capacity)}, reserve ${percent(van.battery.reserve / van.battery.capacity)}`,
        ],
      ],
      ...loadFacts(van, scene),
      [
        "Route",
        van.stops.length > 0 && [
          units.distance(van.distance),
          van.openRoute && ", ends at its last stop",
          van.reloads && ", may reload",
        ],
      ],
      ["Shift", windowsText([van.shift], scene) + longest],
      ["Break", van.rest && `${units.duration(van.rest.duration)}, starting ${windowsText([van.rest.window], scene)}`],
      ["Skills", van.skills.join(", ")],
      ["Costs", costText(van.costs)],
    ),
    actions &&
      html(
        "div",
        { class: "actions" },
        van.broken
          ? button("Back in service", () => actions.markVan(van.id, "ok"))
          : button("Mark broken", () => actions.markVan(van.id, "broken"), "danger"),
        html(
          "a",
          { class: "button", href: `driver?${new URLSearchParams({ van: van.id })}`, target: "_blank" },
          "Driver’s page",
        ),
      ),
    van.next > 0 &&
      html(
        "details",
        { "data-key": "done" },
        html("summary", null, doneSummary(van)),
        list(van.stops.slice(0, van.next)),
      ),
    list(van.stops.slice(van.next)),
  ];
}
