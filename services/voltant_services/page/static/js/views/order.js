// One order: what it asks for, who has it, and what can be done about it.

import { html } from "../dom.js";
import { money } from "../units.js";
import { loadText, ORDER_STATES, REASONS, windowsText } from "../words.js";
import { button, facts, panelHead, tag, vanLink } from "./parts.js";
import { stopList } from "./stops.js";

const TONES = { served: "good", unserved: "bad" };

function pinForm(order, { vans }, actions) {
  const chosen = order.pinned ?? order.van?.id;
  const options = [...vans.values()]
    .filter((van) => !van.broken)
    .map(({ id }) => html("option", { value: id, selected: id === chosen }, id));
  const onsubmit = (event) => {
    event.preventDefault();
    actions.pin(order.id, event.target.elements.van.value);
  };
  return html(
    "form",
    { class: "actions", onsubmit },
    html("select", { name: "van", "aria-label": "Van to pin to" }, options),
    html("button", { class: "button" }, "Pin"),
    order.pinned && button("Unpin", () => actions.pin(order.id, null)),
    button("Cancel order", () => actions.cancel(order.id), "danger"),
  );
}

export function orderDetails(order, store, actions) {
  const { scene } = store;
  const { units } = scene;
  const kind = order.drop ? "Pickup with drop-off" : order.kind === "delivery" ? "Delivery" : "Pickup";
  const tags = [
    tag(ORDER_STATES[order.state], TONES[order.state]),
    order.late > 0 && tag("Late", "warn"),
    order.priority !== 0 && tag(`Priority ${order.priority}`),
    order.pinned && tag(`Pinned to ${order.pinned}`),
    order.estimated && tag("Travel estimated", "warn"),
  ];
  const open = ["waiting", "planned", "unserved"].includes(order.state);
  return [
    panelHead(kind, order.id, tags, store),
    order.state === "unserved" &&
      html("p", { class: "note bad" }, html("b", null, REASONS[order.reason]), order.detail),
    facts(
      ["Van", order.van && vanLink(order.van, store)],
      ["Window", windowsText(order.windows, scene)],
      ["Drop-off", order.drop && windowsText(order.dropWindows, scene)],
      [
        "If late",
        order.lateCost !== null && `allowed, at ${money(order.lateCost)}${units.geographic ? " an hour" : ""}`,
      ],
      ["Service", order.service > 0 && units.duration(order.service)],
      ["Load", loadText(order.load, scene)],
      ["Skills", order.skills.join(", ")],
      ["Came in", order.release > scene.span[0] && units.time(order.release)],
    ),
    actions && open && pinForm(order, scene, actions),
    stopList(order.stops, store, (stop) => ["van", stop.van.id]),
  ];
}
