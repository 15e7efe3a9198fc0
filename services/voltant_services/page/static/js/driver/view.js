// The driver's page: the next stop, the last one, those after and before, and whether the office has heard of them.

import { linkToken } from "../api.js";
import { classes, html, patch } from "../dom.js";
import { isAssumed } from "../evidence.js";
import { icon } from "../icons.js";
import { isVisit } from "../scene.js";
import { count, percent } from "../units.js";
import { batteryGauge, button, connectionMark, note } from "../views/parts.js";
import { askForReason } from "../views/reason.js";
import { stopList } from "../views/stops.js";
import { activity, stopTitle, whoAndWhere } from "../words.js";
import { card, lastCard, message, stopCard } from "./cards.js";
import { timeNow } from "./feed.js";
import { driverScene, nameOf, stopNamed } from "./scene.js";
import { isWaiting } from "./taps.js";

const SETTLE_MS = 1000;
const CLOCK_MS = 15_000; // time goes on without coverage too
const POSITION_FAULTS = {
  denied: "Allow this page to use your location, in the browser’s settings.",
  vague: "The phone cannot tell where it is just now.",
};

const stopsAhead = ({ stops, next }) => stops.slice(next).filter(({ kind }) => kind !== "waypoint");

function withoutRoute(vanId, { connection }) {
  if (connection === "unknown") return message("No such van", `There is no van ${vanId}. Call your dispatcher.`);
  if (connection === "locked" && linkToken)
    return message("Link not valid", "This link no longer opens the van. Ask your dispatcher for a new one.");
  if (connection === "lost") return message("No connection", "Your stops appear as soon as there is coverage.");
  return html("p", { class: "loading" }, "Waiting for the plan…");
}

function nothingAhead({ stops, status, flags }) {
  if (flags.includes("unreleased")) return message("Not released yet", "The office is still going over today’s plan.");
  if (flags.includes("off")) return message("Off today", "This van has no work today.");
  if (!stops.length) return message("No stops yet", "They appear here as soon as there are any.");
  if (status === "idle") return message("No stops for now", "More may appear here until your shift ends.");
  return message("All done", "That was the last stop of the day.");
}

/** Once the depot is all that is left of the route. */
function plugNote({ plug }, next) {
  if (!plug || (next && next.kind !== "end")) return null;
  if (!plug.charger)
    return note("warn", "Park without plugging in", "The night’s schedule has no plug for this van now.");
  return note("warn", `Plug in at ${plug.charger}, plug ${plug.number}`, "Charging may start later.");
}

/** By its date, if the route in sight is an earlier day's. */
function lastHeard(day, { units, now }) {
  const heard = units.readTime(day.now);
  return units.date(heard) === units.date(now) ? units.time(heard) : units.date(heard);
}

function coverageNote({ connection, scene, day, taps, tapsAreSafe }) {
  const waiting = taps.filter(isWaiting).length;
  if (connection === "live" || (!waiting && (connection !== "lost" || !scene || scene.finished))) return null;
  const title = scene ? `No connection since ${lastHeard(day, scene)}` : "Not sent yet";
  const text = waiting ? `${count(waiting, "report")} kept, to be sent later.` : "Carry on. Your taps are kept.";
  const canReopen = tapsAreSafe && navigator.serviceWorker?.controller;
  return html(
    "div",
    { class: "coverage", role: "status" },
    note("warn", title, text, !canReopen && " Keep this page open."),
  );
}

const refusalNote = (tap, taps) =>
  html(
    "div",
    { role: "alert" },
    note(
      "bad",
      `Not taken: ${tap.title}`,
      `Tell your dispatcher. (${tap.error})`,
      button("OK", () => taps.dismiss(tap)),
    ),
  );

function positionCard({ position: state, scene }, position) {
  if (!scene.units.geographic) return null;
  const fault = isSecureContext ? POSITION_FAULTS[state] : "This needs a link that starts with https.";
  const onchange = ({ target }) => position.set(target.checked);
  const box = html("input", { type: "checkbox", checked: state !== "off", disabled: !isSecureContext, onchange });
  return html(
    "section",
    { class: "card", "data-key": "position" },
    html("label", { class: "switch" }, "Send my position", box),
    fault && html("p", { class: "note warn" }, fault),
  );
}

function list(stops, store) {
  const { scene } = store;
  return stopList(stops, store, {
    target: (stop) => isVisit(stop) && ["stop", nameOf(stop)],
    title: (stop) => whoAndWhere(stop, scene).name,
    note: (stop) => (isVisit(stop) && !stop.failed ? whoAndWhere(stop, scene).address : null),
  });
}

function route(store, controls) {
  const { scene, selection } = store;
  const { van } = scene;
  if (van.broken) return message(activity(van), "This van is out of today’s plan. Call your dispatcher.");
  const [next, ...later] = stopsAhead(van);
  const chosen = selection && stopNamed(van.stops, selection.id);
  if (chosen && chosen !== next)
    return [card(button([icon("back"), "Back to the route"], () => store.clear())), stopCard(chosen, scene, controls)];
  const visits = van.stops.filter(isVisit);
  const earlier = visits.filter((stop) => stop.done);
  return [
    visits.length > 0 &&
      html(
        "div",
        { class: `progress colour-${van.colour}`, title: `${earlier.length} of ${visits.length} stops behind you` },
        html("i", { style: `width: ${percent(earlier.length / visits.length)}` }),
      ),
    van.low && note("warn", "Low battery", van.alerts.map(({ text }) => text).join("; ")),
    plugNote(van, next),
    next ? stopCard(next, scene, controls, true) : nothingAhead(van),
    lastCard(scene, controls),
    later.length > 0 && card(html("h2", { class: "heading" }, "After that"), list(later, store)),
    earlier.length > 0 &&
      html(
        "section",
        { class: "card", "data-key": "earlier" },
        html(
          "details",
          null,
          html("summary", { class: "heading" }, `Earlier: ${count(earlier.length, "stop")}`),
          list(earlier, store),
        ),
      ),
  ];
}

export function showRoute(page, vanId, store, taps, position) {
  let settling = null;
  let shownNext = null;

  // The buttons stay off while another stop comes up, so that a tap meant for the last one does not finish it.
  function settle() {
    clearTimeout(settling);
    settling = setTimeout(() => {
      settling = null;
      draw();
    }, SETTLE_MS);
  }

  function tapFor(action, stop) {
    const { scene, day } = store;
    // An assumed stop that lies behind keeps its time. Dated now, it would turn late and take the van back there.
    const time = scene.units.writeTime(isAssumed(stop) ? stop.finish : timeNow(day));
    return { action, ...nameOf(stop), title: stopTitle(stop, scene), time, corrects: stop.done };
  }

  function add(tap) {
    settle();
    store.clear();
    taps.add(tap);
  }

  const controls = {
    button: (label, onclick, kind) =>
      html("button", { class: classes("button", kind), disabled: settling !== null, onclick }, label),
    finish: (stop) => add(tapFor("done", stop)),
    undo: (stop) => add(tapFor("undo", stop)),
    async fail(stop) {
      const tap = tapFor("failed", stop);
      const reason = await askForReason(whoAndWhere(stop, store.scene).name ?? tap.title, stop.kind);
      if (reason !== null) add({ ...tap, note: reason });
    },
  };

  function draw() {
    const { scene } = store;
    const state = html("div", { class: "state" }, scene?.van.battery && batteryGauge(scene.van), connectionMark(store));
    patch(
      page,
      html("header", null, html("h1", null, html("span", { class: "name" }, vanId)), state),
      store.taps.filter((tap) => tap.state === "refused").map((tap) => refusalNote(tap, taps)),
      scene ? [route(store, controls), positionCard(store, position)] : withoutRoute(vanId, store),
      coverageNote(store),
    );
  }

  function follow() {
    const scene = store.day && driverScene(store.day, store.taps);
    const next = scene && stopsAhead(scene.van)[0];
    const name = next && JSON.stringify(nameOf(next));
    if (shownNext && name !== shownNext) settle();
    shownNext = name;
    store.set({ scene });
  }

  store.watch(["day", "taps"], follow);
  setInterval(follow, CLOCK_MS);
  store.watch(["scene", "connection", "selection", "position"], draw);
  store.watch(["selection"], () => scrollTo(0, 0));
  document.title = `${vanId} · Voltant`;
}
