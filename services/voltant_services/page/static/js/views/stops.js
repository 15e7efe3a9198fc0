// A list of stops, for the details of a van, an order or a charger.

import { classes, html } from "../dom.js";
import { icon } from "../icons.js";
import { chargeText, stopKind, stopTitle, windowsText } from "../words.js";
import { tag } from "./parts.js";

/** What someone at this stop needs to know. */
export function stopNote(stop, scene) {
  if (stop.kind === "charger") return chargeText(stop, scene);
  if (stop.windows) return windowsText(stop.windows, scene);
  return stop.finish > stop.start ? scene.units.duration(stop.finish - stop.start) : "";
}

export const lateTag = (stop, { units }) => stop.late > 0 && tag(`${units.duration(stop.late)} late`, "warn");

function stopLine(stop, scene, title = stopTitle(stop, scene)) {
  return [
    html("time", null, scene.units.time(stop.start)),
    html("span", { class: `stop-mark ${stop.kind}` }, icon(stop.done ? "check" : stopKind(stop, scene)[0])),
    html("span", null, html("b", null, title), " ", lateTag(stop, scene), html("small", null, stopNote(stop, scene))),
  ];
}

/** `target` gives the [type, id] that choosing a stop selects, if any. */
export function stopList(stops, store, target, title = () => undefined) {
  const line = (stop) => {
    const chosen = target(stop);
    const look = classes(
      "stop",
      `colour-${stop.van.colour}`,
      stop.done && "done",
      stop === stop.van.stops[stop.van.next] && "next",
    );
    const choice = chosen && { type: "button", onclick: () => store.select(...chosen) };
    return html(
      "li",
      null,
      html(chosen ? "button" : "div", { class: look, ...choice }, stopLine(stop, store.scene, title(stop))),
    );
  };
  return stops.length > 0 && html("ol", { class: "stops" }, stops.filter(({ kind }) => kind !== "waypoint").map(line));
}
