// What a driver needs: the next stop, how much to charge, buttons to report it and take that back, and what comes after.

import { classes, html, patch } from "../dom.js";
import { isAssumed } from "../evidence.js";
import { icon } from "../icons.js";
import { isVisit } from "../scene.js";
import { percent } from "../units.js";
import { activity, loadText, stopTitle, windowsText } from "../words.js";
import { batteryGauge, brand, connectionMark, facts, tag } from "./parts.js";
import { askForReason } from "./reason.js";
import { lateTag, stopList, stopTime } from "./stops.js";

const SETTLE_MS = 1500;

const canFail = (stop) => isVisit(stop) || stop.kind === "charger";

const card = (...content) => html("section", { class: "card" }, content);
const message = (title, text) => card(html("h2", null, title), html("p", null, text));

function chooser({ vans }, wanted) {
  const link = (van) =>
    html(
      "a",
      { class: `button choice colour-${van.colour}`, href: `?${new URLSearchParams({ van: van.id })}` },
      html("i", { class: "dot" }),
      van.id,
    );
  return card(
    html("h2", null, "Which van are you driving?"),
    wanted && html("p", { class: "note warn" }, `There is no van ${wanted}.`),
    [...vans.values()].map(link),
  );
}

function chargeTo({ battery, charge, start, finish, van }, { units }) {
  const target = percent((battery + charge) / van.battery.capacity);
  return html(
    "p",
    { class: "charge-to" },
    html("b", null, `Charge to ${target}`),
    `${units.energy(charge)}, about ${units.duration(finish - start)}`,
  );
}

function nextCard(stop, scene, taps) {
  const { units, now } = scene;
  const { van } = stop;
  const position = van.stops.indexOf(stop);
  const [before, after] = [van.stops[position - 1], van.stops[position + 1]];
  const order = isVisit(stop) && scene.orders.get(stop.id);
  const rests = stop.kind === "charger" && after?.kind === "break" && after.start < stop.finish;
  const [x, y] = stop.at;
  return card(
    html(
      "div",
      null,
      html("p", { class: "eyebrow" }, `Next, at ${stopTime(stop, scene)}`),
      html("h2", null, stopTitle(stop, scene)),
    ),
    (stop.late > 0 || order?.priority > 0) &&
      html("p", { class: "tags" }, lateTag(stop, scene), order?.priority > 0 && tag("Priority")),
    stop.kind === "charger" && chargeTo(stop, scene),
    facts(
      ["Set off", before && now < before.depart && `at ${units.time(before.depart)}, not before`],
      ["Distance", stop.distance > 0 && units.distance(stop.distance)],
      ["Window", stop.windows && windowsText(stop.windows, scene)],
      ["Load", order && loadText(order.load, scene)],
      ["Needs", order && order.skills.join(", ")],
      ["Takes", stop.kind !== "charger" && stop.finish > stop.start && units.duration(stop.finish - stop.start)],
      [
        "Break",
        rests &&
          `${units.duration(van.rest?.duration ?? after.finish - after.start)} from ${units.time(after.start)}, while charging`,
      ],
      [
        "Place",
        units.geographic
          ? html("a", { href: `geo:${y},${x}?q=${y},${x}` }, `${y.toFixed(5)}, ${x.toFixed(5)}`)
          : `${x}, ${y}`,
      ],
    ),
    taps.button([icon("check"), "Done"], () => taps.finish(stop), "primary"),
    canFail(stop) && taps.button("Could not serve", () => taps.fail(stop), "danger"),
  );
}

/** The last thing that was said or assumed of this van's stops, if it can still be taken back. */
function lastCard(van, scene, taps) {
  const finished = van.stops.slice(0, van.next);
  // A stop that is taken back leaves a waypoint, so one undo does not lead on to the stop before.
  const stop = finished.findLast((one) => one.evidence === "reported" || isVisit(one));
  const isOut = stop?.failed && stop.kind === "charger" && scene.chargers.get(stop.id)?.out;
  const isSaid = stop && isVisit(stop) && stop.evidence !== "observed";
  if (!isOut && !isSaid) return null;
  const outcome = isAssumed(stop) ? "Assumed done" : stop.failed ? "Could not serve" : "Done";
  return html(
    "section",
    { class: "card last", "aria-label": "Last stop" },
    html(
      "p",
      null,
      html("small", null, `${outcome} at ${scene.units.time(stop.finish)}`),
      html("b", null, stopTitle(stop, scene)),
      stop.note && html("small", null, stop.note),
    ),
    html(
      "div",
      null,
      isAssumed(stop) && taps.button("Confirm", () => taps.finish(stop)),
      isAssumed(stop) && taps.button("Failed", () => taps.fail(stop), "danger"),
      taps.button([icon("undo"), "Undo"], () => taps.undo(stop)),
    ),
  );
}

function nothingAhead({ stops, status }) {
  if (!stops.length) return message("No stops yet", "They appear here as soon as there are any.");
  if (status === "idle") return message("No stops for now", "More may appear here until your shift ends.");
  return message("All done", "That was the last stop of the day.");
}

function route(van, store, taps) {
  if (van.broken) return message(activity(van), "This van is out of today’s plan. Call your dispatcher.");
  const [next, ...later] = van.stops.slice(van.next).filter(({ kind }) => kind !== "start" && kind !== "waypoint");
  if (!next) return [nothingAhead(van), lastCard(van, store.scene, taps)];
  const visits = van.stops.filter(isVisit);
  const done = visits.filter((stop) => stop.done).length;
  return [
    html(
      "div",
      { class: `progress colour-${van.colour}`, title: `${done} of ${visits.length} stops behind you` },
      html("i", { style: `width: ${percent(done / (visits.length || 1))}` }),
    ),
    van.low &&
      html("p", { class: "note warn" }, html("b", null, "Low battery"), van.alerts.map(({ text }) => text).join("; ")),
    nextCard(next, store.scene, taps),
    lastCard(van, store.scene, taps),
    later.length > 0 && card(html("h2", { class: "heading" }, "After that"), stopList(later, store)),
  ];
}

export function showRoute(page, vanId, store, actions) {
  let busy = false;

  async function send(action) {
    busy = true;
    draw();
    // The buttons stay off while the next stop comes up, so that a double tap does not finish that one too.
    if (await action) await new Promise((resolve) => setTimeout(resolve, SETTLE_MS));
    busy = false;
    draw();
  }

  const taps = {
    button: (label, onclick, kind) =>
      html("button", { class: classes("button", kind), disabled: busy || store.connection !== "live", onclick }, label),
    finish: (stop) => send(actions.finishStop(stop, store.scene)),
    async fail(stop) {
      const note = await askForReason(stopTitle(stop, store.scene), stop.kind);
      if (note !== null) send(actions.failStop(stop, store.scene, note));
    },
    undo: (stop) => send(isVisit(stop) ? actions.reopen(stop.id) : actions.markCharger(stop.id, "ok")),
  };

  function draw() {
    const { scene } = store;
    const van = scene?.vans.get(vanId);
    const title = van ? [html("i", { class: `dot colour-${van.colour}` }), van.id] : brand();
    const header = html(
      "header",
      null,
      html("h1", null, title),
      html("div", { class: "state" }, van?.battery && batteryGauge(van), connectionMark(store)),
    );
    patch(
      page,
      header,
      !scene
        ? html("p", { class: "loading" }, "Waiting for the plan…")
        : van
          ? route(van, store, taps)
          : chooser(scene, vanId),
    );
  }

  store.watch(["scene", "connection"], draw);
}
