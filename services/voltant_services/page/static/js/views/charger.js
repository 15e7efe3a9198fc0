// One charger, and who uses it when.

import { html } from "../dom.js";
import { money, number } from "../units.js";
import { windowsText } from "../words.js";
import { confirmThat } from "./dialog.js";
import { button, facts, panelHead, tag } from "./parts.js";
import { stopList } from "./stops.js";

export function chargerDetails(charger, store, actions) {
  const { id, out, plugs, inUse } = charger;
  const { scene } = store;
  const mark = out
    ? button("Back in service", () => actions.markCharger(id, "ok"))
    : button("Mark out of service", () => actions.markCharger(id, "out"), "danger");
  const remove = async () => {
    if (await confirmThat(`Remove ${id}?`, "No van will be sent to it again.", "Remove")) actions.removeCharger(id);
  };
  const edit = () => store.startTask({ name: "edit", type: "charger", id });
  return [
    panelHead("Charger", id, out ? tag("Out of service", "bad") : tag("In service", "good"), store),
    facts(
      ["Power", scene.units.geographic && `${number(charger.power, 1)} kW`],
      ["Plugs", plugs === null ? `${inUse} in use, no limit` : `${inUse} of ${plugs} in use`],
      ["Open", windowsText(charger.hours, scene)],
      ["Price", charger.price > 0 && `${money(charger.price)} a kWh`],
    ),
    actions && html("div", { class: "actions" }, button("Edit", edit), mark, button("Remove", remove, "danger")),
    stopList(charger.stops, store, { target: (stop) => ["van", stop.van.id], title: (stop) => stop.van.id }),
  ];
}
