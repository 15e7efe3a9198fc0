// One stop as the driver needs it: who, where and what, how to get there, and the buttons that report it.

import { html } from "../dom.js";
import { isAssumed } from "../evidence.js";
import { icon } from "../icons.js";
import { isVisit, onTheWayTo } from "../scene.js";
import { percent } from "../units.js";
import { facts, note, tag } from "../views/parts.js";
import { lateTag, stopTime } from "../views/stops.js";
import { loadText, stopTitle, whoAndWhere, windowsText } from "../words.js";

export const card = (...content) => html("section", { class: "card" }, content);
export const message = (title, text) => card(html("h2", null, title), html("p", null, text));

/** Android lets the driver choose an app for `geo:`, which other systems do not know. */
function directions([lon, lat]) {
  if (/Android/.test(navigator.userAgent)) return `geo:${lat},${lon}?q=${lat},${lon}`;
  if (/iPhone|iPad|Macintosh/.test(navigator.userAgent)) return `https://maps.apple.com/?daddr=${lat},${lon}&dirflg=d`;
  return `https://www.google.com/maps/dir/?api=1&destination=${lat},${lon}`;
}

/** The first number in what the office wrote. In "+44 (0)20", the 0 is not dialled. */
function dialled(phone) {
  const number = phone?.match(/\+?\d[\d\s().\-/]{3,}/)?.[0].split(" / ")[0];
  return number?.replace(/^(\+\d+\s*)\(0\)/, "$1").replace(/[^\d+]/g, "");
}

function links(stop, order, { units }) {
  const link = (href, symbol, label) =>
    html(
      "a",
      { class: "button", href, target: href.startsWith("http") && "_blank", rel: "noreferrer" },
      icon(symbol),
      label,
    );
  const number = dialled(order?.row.phone);
  const destination = stop.kind === "break" ? onTheWayTo(stop) : stop;
  const isSomewhere = units.geographic && destination;
  return (
    (isSomewhere || number) &&
    html(
      "div",
      { class: "links" },
      isSomewhere && link(directions(destination.at), "navigate", "Navigate"),
      number && link(`tel:${number}`, "phone", "Call"),
    )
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

function setOff({ van, now, units }) {
  const here = van.stops[van.next - 1];
  const mustWait = now < here.depart && !here.unsent;
  return (
    mustWait && html("p", { class: "note" }, html("b", null, `Set off at ${units.time(here.depart)}`), "and not before")
  );
}

function drivingBreakNote(stop, scene) {
  const destination = onTheWayTo(stop);
  if (!destination) return null;
  const name = whoAndWhere(destination, scene).name ?? destination.id;
  return note("", `Stop by ${scene.units.time(stop.arrive)}`, `wherever it is safe, on the way to ${name}`);
}

function stopFacts(stop, order, scene) {
  const { units } = scene;
  const { van } = stop;
  const position = van.stops.indexOf(stop);
  const after = van.stops[position + 1];
  const rests = stop.kind === "charger" && after?.kind === "break" && after.start < stop.finish;
  const restLength =
    rests && units.duration((after.drivingBreak ? van.drivingBreak : van.rest?.duration) ?? after.finish - after.start);
  return facts(
    ["Distance", !stop.done && stop.distance > 0 && units.distance(stop.distance)],
    ["Promised", stop.promised && windowsText([stop.promised], scene)],
    ["Window", stop.windows?.flat().some(Number.isFinite) && windowsText(stop.windows, scene)],
    ["Load", order && loadText(order.load, scene)],
    ["Collect", order && loadText(order.returnLoad, scene)],
    ["Needs", order?.skills.join(", ")],
    ["Takes", stop.kind !== "charger" && stop.finish > stop.start && units.duration(stop.finish - stop.start)],
    ["Break", rests && `${restLength} from ${units.time(after.start)}`],
    ["Phone", order?.row.phone],
    ["Place", !units.geographic && stop.at.join(", ")],
  );
}

function outcome(stop, { units }) {
  if (isAssumed(stop)) return `Assumed done at ${units.time(stop.finish)}`;
  return `${stop.failed ? "Failed" : "Done"} at ${units.time(stop.finish)}${stop.unsent ? ", unsent" : ""}`;
}

/** Of a pickup and its drop-off, only the last finished stop and the next one can be reported. */
function canReport(stop, order) {
  if (!order) return !stop.done;
  return stop === (stop.done ? order.stops.findLast(({ done }) => done) : order.stops.find(({ done }) => !done));
}

function buttons(stop, order, controls) {
  if (!canReport(stop, order)) return null;
  const canFail = isVisit(stop) || stop.kind === "charger";
  const isOpen = !stop.done || isAssumed(stop);
  return [
    (isOpen || stop.failed) && controls.button([icon("check"), "Done"], () => controls.finish(stop), "primary"),
    canFail && !stop.failed && controls.button("Could not serve", () => controls.fail(stop), "danger"),
    stop.done && controls.button([icon("undo"), "Undo"], () => controls.undo(stop)),
  ];
}

export function stopCard(stop, scene, controls, isNext) {
  const order = isVisit(stop) ? scene.orders.get(stop.id) : null;
  const { name, address } = whoAndWhere(stop, scene);
  const title = stopTitle(stop, scene);
  const when = stop.done ? outcome(stop, scene) : `${isNext ? "Next" : "Later"}, at ${stopTime(stop, scene)}`;
  return html(
    "section",
    { class: "card", "aria-label": isNext ? "Next stop" : "Chosen stop" },
    html(
      "div",
      null,
      html("p", { class: "eyebrow" }, when),
      html("h2", null, name ?? title),
      address && html("p", { class: "address" }, address),
      name && html("small", { class: "one-line" }, title),
    ),
    (stop.late > 0 || order?.priority > 0) &&
      html("p", { class: "tags" }, lateTag(stop, scene), order?.priority > 0 && tag("Priority")),
    stop.failed && html("p", { class: "note bad" }, stop.note),
    order?.row.notes && html("p", { class: "note warn notes" }, order.row.notes),
    isNext && setOff(scene),
    stop.drivingBreak && drivingBreakNote(stop, scene),
    stop.kind === "charger" && chargeTo(stop, scene),
    links(stop, order, scene),
    buttons(stop, order, controls),
    stopFacts(stop, order, scene),
  );
}

/** The last thing that the driver said, if it can still be taken back. */
export function lastCard(scene, controls) {
  const { stops, next } = scene.van;
  // A stop that is taken back leaves a waypoint, so one undo does not lead on to the stop before.
  const stop = stops.slice(0, next).findLast((one) => one.evidence === "reported" || isVisit(one));
  const isOut = stop?.failed && stop.kind === "charger" && (stop.unsent || scene.chargers.get(stop.id)?.out);
  if (!isOut && !(stop && isVisit(stop))) return null;
  return html(
    "section",
    { class: "card last", "aria-label": "Last stop" },
    html(
      "p",
      null,
      html("small", null, outcome(stop, scene)),
      html("b", null, whoAndWhere(stop, scene).name ?? stopTitle(stop, scene)),
      stop.note && html("small", null, stop.note),
    ),
    controls.button([icon("undo"), "Undo"], () => controls.undo(stop)),
  );
}
