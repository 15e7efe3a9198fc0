// A list of stops, for the details of a van, an order or a charger.

import { classes, html } from "../dom.js";
import { EVIDENCE } from "../evidence.js";
import { icon } from "../icons.js";
import { onTheWayTo } from "../scene.js";
import { chargeText, offPlanText, stopKind, stopTitle, windowsText } from "../words.js";
import { evidenceTag, tag } from "./parts.js";

/** What someone at this stop needs to know, or why it failed. */
export function stopNote(stop, scene) {
  if (stop.failed) return stop.note;
  if (stop.done && stop.planned !== null)
    return `planned for ${scene.units.time(stop.planned)}: ${offPlanText(stop, scene)}`;
  if (stop.homecoming) return `out again at ${scene.units.time(stop.depart)}`;
  if (stop.kind === "charger") return chargeText(stop, scene);
  if (onTheWayTo(stop))
    return `${scene.units.duration(stop.finish - stop.start)}, on the way to ${onTheWayTo(stop).id}`;
  if (stop.promised) return `promised ${windowsText([stop.promised], scene)}`;
  if (stop.windows) return windowsText(stop.windows, scene);
  return stop.finish > stop.start ? scene.units.duration(stop.finish - stop.start) : "";
}

export const lateTag = (stop, { units }) => stop.late > 0 && tag(`${units.duration(stop.late)} late`, "warn");

export const stopTime = (stop, { units }) => units.time(stop.homecoming ? stop.arrive : stop.start);

function stopSymbol(stop, scene) {
  if (!stop.done) return stopKind(stop, scene)[0];
  if (stop.failed) return "close";
  return EVIDENCE[stop.evidence]?.symbol ?? "check";
}

function stopLine(stop, scene, title, note) {
  const tags = [stop.failed && tag("Failed", "bad"), evidenceTag(stop.evidence), lateTag(stop, scene)];
  return [
    html("time", null, stopTime(stop, scene)),
    html("span", { class: `stop-mark ${stop.kind}` }, icon(stopSymbol(stop, scene))),
    html(
      "span",
      null,
      html("b", null, title ?? stopTitle(stop, scene)),
      tags.map((one) => one && [" ", one]),
      html("small", null, note ?? stopNote(stop, scene)),
    ),
  ];
}

/** Each option is a function of a stop. `target` gives the [type, id] that choosing it selects, if any. */
export function stopList(stops, store, { target, title, note, footer } = {}) {
  const line = (stop) => {
    const chosen = target?.(stop);
    const look = classes(
      "stop",
      `colour-${stop.van.colour}`,
      stop.done && "done",
      stop.done && stop.evidence,
      stop.done && stop.failed && "failed",
      stop === stop.van.stops[stop.van.next] && !store.scene.state && "next",
    );
    const choice = chosen && { type: "button", onclick: () => store.select(...chosen) };
    return html(
      "li",
      null,
      html(
        chosen ? "button" : "div",
        { class: look, ...choice },
        stopLine(stop, store.scene, title?.(stop), note?.(stop)),
      ),
      footer?.(stop),
    );
  };
  return stops.length > 0 && html("ol", { class: "stops" }, stops.filter(({ kind }) => kind !== "waypoint").map(line));
}
