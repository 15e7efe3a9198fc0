// The days on which a van does not work.

import { html, patch } from "../dom.js";
import { dayName } from "../units.js";
import { openDialog } from "../views/dialog.js";
import { button, iconButton } from "../views/parts.js";

const DAY_MS = 24 * 3600_000;

/** Dates as runs of days in a row, each [first, last]. */
function spells(dates) {
  const found = [];
  for (const date of dates.toSorted()) {
    if (found.length && Date.parse(date) - Date.parse(found.at(-1)[1]) === DAY_MS) found.at(-1)[1] = date;
    else found.push([date, date]);
  }
  return found;
}

const spellText = ([first, last]) => (first === last ? dayName(first) : `${dayName(first)} to ${dayName(last)}`);

export const daysOffText = (dates) => spells(dates).map(spellText).join(", ");

export function editDaysOff(van, store, actions) {
  const list = html("ul", { class: "spells" });
  const date = (label, more) =>
    html(
      "label",
      { class: "field" },
      html("span", null, label),
      html("input", { type: "date", min: store.today.date, ...more }),
    );
  const save = async (wanted) =>
    (await actions.setDaysOff(
      van.id,
      wanted.map((spell) => spell.join("/")),
    )) && dialog.close();
  const now = () => spells(store.today.vans.get(van.id)?.daysOff ?? []);

  function onsubmit(event) {
    event.preventDefault();
    const { first, last } = event.target.elements;
    save([...now(), [first.value, last.value || first.value]]);
  }

  const without = (spell) => now().filter(([first]) => first !== spell[0]);
  patch(
    list,
    now().map((spell) =>
      html(
        "li",
        null,
        spellText(spell),
        iconButton("close", `Back at work on ${spellText(spell)}`, () => save(without(spell))),
      ),
    ),
  );
  const dialog = openDialog(
    "Days off",
    "sheet-dialog",
    html("h2", null, `Days off for ${van.id}`),
    list,
    html(
      "form",
      { onsubmit },
      html(
        "div",
        { class: "pair" },
        date("First day", { name: "first", value: store.base.date, required: true }),
        date("Last day", { name: "last" }),
      ),
      html(
        "div",
        { class: "pair" },
        button("Close", () => dialog.close()),
        html("button", { class: "button primary" }, "Mark off"),
      ),
    ),
  );
}
