// One order: what it asks for, who has it, and what can be done about it.

import { html } from "../dom.js";
import { isAssumed } from "../evidence.js";
import { costText, loadText, ORDER_STATES, REASONS, windowsText } from "../words.js";
import { openKinds, standingMove } from "../editing/sequence.js";
import { addressView } from "./order-address.js";
import { orderHistory, orderStops } from "./order-record.js";
import { button, evidenceTag, facts, panelHead, tag, vanLink } from "./parts.js";
import { orderRules } from "./rule-facts.js";

const TONES = { served: "good", failed: "bad", unserved: "bad" };

const cancelButton = (order, actions) => button("Cancel order", () => actions.cancel(order.id), "danger");

function stateTags(order) {
  const name = ORDER_STATES[order.state];
  const hasEvidence = ["on_board", "served", "failed"].includes(order.state);
  if (hasEvidence && isAssumed(order)) return tag(`Assumed ${name.toLowerCase()}`, "assumed");
  return [tag(name, TONES[order.state]), hasEvidence && evidenceTag(order.evidence)];
}

function pinForm(order, { vans }, actions) {
  const chosen = order.pinned ?? order.van?.id;
  const options = [...vans.values()]
    .filter((van) => !van.broken && !van.off)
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
    cancelButton(order, actions),
  );
}

/** Open the panel that moves the order, if it has a stop left to move. */
export function startMove(order, store) {
  const move = openKinds(order).length > 0 && standingMove(store.base, order);
  if (move) store.startTask({ name: "move", move });
}

const changes = (order, store) =>
  html(
    "div",
    { class: "actions", "data-key": "changes" },
    button("Edit", () => store.startTask({ name: "edit", type: "order", id: order.id })),
    button("Move", () => startMove(order, store)),
  );

export function orderDetails(order, store, actions) {
  const { scene } = store;
  const { units } = scene;
  const kind = order.drop ? "Pickup with drop-off" : order.kind === "delivery" ? "Delivery" : "Pickup";
  const tags = [
    stateTags(order),
    order.late > 0 && tag("Late", "warn"),
    order.promiseBroken && tag("Promise broken", "bad"),
    order.priority !== 0 && tag(`Priority ${order.priority}`),
    order.pinned && tag(`Pinned to ${order.pinned}`),
    order.estimated && tag("Travel estimated", "warn"),
  ];
  const open = ["planned", "unserved"].includes(order.state);
  return [
    panelHead(kind, order.id, tags, store),
    order.state === "unserved" &&
      html("p", { class: "note bad" }, html("b", null, REASONS[order.reason]), order.detail),
    order.state === "failed" && html("p", { class: "note bad" }, html("b", null, REASONS.failed), order.note),
    facts(
      ["Customer", order.row.name],
      ["Phone", order.row.phone],
      ["Notes", order.row.notes],
      ["Van", order.van && vanLink(order.van, store)],
      ["Promised", order.promised && windowsText([order.promised], scene)],
      ["Window", windowsText(order.windows, scene)],
      ["Drop-off", order.drop && windowsText(order.dropWindows, scene)],
      [
        "If late",
        order.lateCost !== null &&
          `allowed, at ${costText(order.lateCost, scene)}${units.geographic ? " an hour" : ""}`,
      ],
      ["Service", order.service > 0 && units.duration(order.service)],
      ["Load", loadText(order.load, scene)],
      ...orderRules(order, store),
      ["Skills", order.skills.join(", ")],
      ["Came in", order.release > scene.opens && units.time(order.release)],
    ),
    addressView(order, store, actions),
    actions && openKinds(order).length > 0 && changes(order, store),
    actions && open && pinForm(order, scene, actions),
    actions && order.state === "failed" && html("div", { class: "actions" }, cancelButton(order, actions)),
    orderStops(order, store, !scene.state && actions),
    orderHistory(order, store),
  ];
}
