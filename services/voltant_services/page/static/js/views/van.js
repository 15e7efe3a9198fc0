// One van: its state, its rules and its stops.

import { html } from "../dom.js";
import { daysOffText, editDaysOff } from "../editing/days-off.js";
import { openVisits } from "../editing/sequence.js";
import { isAssumed } from "../evidence.js";
import { isVisit } from "../scene.js";
import { count, money, number, percent } from "../units.js";
import { activity, stopTitle, whoAndWhere, windowsText } from "../words.js";
import { confirmThat } from "./dialog.js";
import { showDriverLink } from "./driver-link.js";
import { batteryGauge, button, facts, panelHead, tag } from "./parts.js";
import { vanRules } from "./rule-facts.js";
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

function ratesText({ fixed, perDistance, perHour }) {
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

function controls(van, store, actions) {
  const { id } = van;
  const remove = async () => {
    const text = "Its orders go to other vans. If it is out, it hands over what it has on board and comes home.";
    if (await confirmThat(`Take ${id} out of the fleet?`, text, "Remove")) actions.removeVan(id);
  };
  const lock = van.locked
    ? button("Unlock", () => actions.unlock(van))
    : openVisits(van).length > 0 && button("Lock sequence", () => actions.lock(van));
  const mark = van.broken
    ? button("Back in service", () => actions.markVan(id, "ok"))
    : button("Mark broken", () => actions.markVan(id, "broken"), "danger");
  return html(
    "div",
    { class: "actions" },
    lock,
    button("Edit", () => store.startTask({ name: "edit", type: "van", id })),
    store.scene.date && button("Days off", () => editDaysOff(van, store, actions)),
    button("Driver’s link", () => showDriverLink(id)),
    !store.scene.state && mark,
    !van.removed && button("Remove", remove, "danger"),
  );
}

export function vanDetails(van, store, actions) {
  const { scene } = store;
  const { units } = scene;
  const isGuess = !van.broken && (van.assumedOut || van.assumedHome);
  const tone = van.broken ? "bad" : van.silent && "warn";
  const tags = [
    tag(activity(van), isGuess ? "assumed" : tone),
    isGuess && van.silent && tag("Silent", "warn"),
    van.locked && tag("Sequence locked"),
    van.behind && tag("Running late", "warn"),
    van.low && tag("Low battery", "warn"),
    !van.battery && scene.electric && tag("Combustion"),
  ];
  const longest = van.longestShift ? `, at most ${units.duration(van.longestShift)}` : "";
  const list = (stops) =>
    stopList(stops, store, {
      target: (stop) => TARGETS[stop.kind] && [TARGETS[stop.kind], stop.id],
      title: (stop) => [stopTitle(stop, scene), whoAndWhere(stop, scene).name].filter(Boolean).join(" · "),
    });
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
      ...vanRules(van, scene),
      ["Days off", daysOffText(van.daysOff ?? [])],
      ["Skills", van.skills.join(", ")],
      ["Costs", ratesText(van.costs)],
    ),
    actions && controls(van, store, actions),
    van.next > 0 &&
      html(
        "details",
        { "data-key": "done", open: scene.state === "driven" },
        html("summary", null, doneSummary(van)),
        list(van.stops.slice(0, van.next)),
      ),
    list(van.stops.slice(van.next)),
  ];
}
