// A driven day's stops, with when each was planned and when it really began.

import { html } from "../dom.js";
import { isAssumed } from "../evidence.js";
import { isVisit } from "../scene.js";
import { offPlanText, whoAndWhere } from "../words.js";

function row(stop, store) {
  const { scene } = store;
  const { units } = scene;
  const name = whoAndWhere(stop, scene).name ?? stop.id;
  const onclick = () => store.select("order", stop.id);
  const remark = stop.failed ? "failed" : isAssumed(stop) ? "assumed" : offPlanText(stop, scene);
  return html(
    "tr",
    null,
    html(
      "th",
      { scope: "row" },
      html("button", { class: `link colour-${stop.van.colour}`, onclick }, html("i", { class: "dot" }), name),
    ),
    html("td", null, stop.planned === null ? "–" : units.time(stop.planned)),
    html(
      "td",
      null,
      isAssumed(stop) ? "–" : units.time(stop.start),
      html("small", { class: stop.failed && "bad" }, remark),
    ),
  );
}

export function punctualityTable(store) {
  const stops = [...store.scene.vans.values()].flatMap((van) => van.stops).filter(isVisit);
  const heads = ["Stop", "Planned", "Real"].map((name) => html("th", { scope: "col" }, name));
  return (
    stops.some((stop) => stop.planned !== null) &&
    html(
      "table",
      { "aria-label": "Planned against real times" },
      html("thead", null, html("tr", null, heads)),
      html(
        "tbody",
        null,
        stops.map((stop) => row(stop, store)),
      ),
    )
  );
}
