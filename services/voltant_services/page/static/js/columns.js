// The tables' columns. The server writes declared-columns.js from their declarations (page/columns.py).

import { ON_EARTH, ON_PLANE } from "./declared-columns.js";
import { amountColumns } from "./rows.js";
import { costUnit } from "./words.js";

/** `type` is "order", "van" or "charger". */
export const columnsOf = (type, { geographic }) => (geographic ? ON_EARTH : ON_PLANE)[type];

export const rulesOf = (type, units) => columnsOf(type, units).filter(({ rule }) => rule);

/** { column: label } for the rules that only some have. */
export function ruleColumns(type, scene, mayDrop) {
  const { units, loadNames } = scene;
  const unitOf = { duration: units.geographic && "min", cost: costUnit(scene) };
  const labels = ({ name, rule, holds }) => {
    if (holds === "load") return amountColumns(name, rule, loadNames);
    return { [name]: unitOf[holds] ? `${rule} (${unitOf[holds]})` : rule };
  };
  const offered = rulesOf(type, units).filter(({ ofDrop }) => mayDrop || !ofDrop);
  return Object.assign({}, ...offered.map(labels));
}
