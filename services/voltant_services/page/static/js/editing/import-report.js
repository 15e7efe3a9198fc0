// What was understood of a sheet: its faults, its columns and its rows.

import { html } from "../dom.js";
import { count, dayName, number } from "../units.js";
import { tag } from "../views/parts.js";
import { cellText } from "./columns.js";

const MOST_ROWS = 300;
const FIRST_COLUMNS = [/^name$/, /^address$/, /^earliest$/, /^(latest|windows)$/, /^(service|load|kind)/, /./];
// The name and the tone of each outcome, in the sequence in which rows are listed.
const OUTCOMES = {
  refused: ["with faults", "bad"],
  differs: ["here with other cells", "warn"],
  changed: ["to be changed", "warn"],
  new: ["new", "good"],
  known: ["here already"],
};

const sentences = (tone, title, texts) =>
  texts.length > 0 &&
  html(
    "div",
    { class: `note ${tone}` },
    html("b", null, title),
    html(
      "ul",
      null,
      texts.map((text) => html("li", null, text)),
    ),
  );

function table({ orders, columns }, { units }) {
  const rank = ({ outcome }) => Object.keys(OUTCOMES).indexOf(outcome);
  const shown = orders.toSorted((a, b) => rank(a) - rank(b)).slice(0, MOST_ROWS);
  const found = new Set([...Object.keys(columns), ...shown.flatMap(({ cells }) => Object.keys(cells ?? {}))]);
  const place = (name) => FIRST_COLUMNS.findIndex((pattern) => pattern.test(name));
  const names = [
    "id",
    ...[...found].filter((name) => name !== "id" && name !== "date").sort((a, b) => place(a) - place(b)),
  ];
  const head = (name) =>
    html(
      "th",
      { scope: "col" },
      name,
      html("small", null, name in columns ? `“${columns[name]}”` : "not in the sheet"),
    );
  const row = ({ row: line, id, outcome, date, cells, note }) =>
    html(
      "tr",
      null,
      html("td", null, String(line)),
      html(
        "td",
        null,
        tag(...OUTCOMES[outcome]),
        note && outcome !== "refused" && html("small", { title: note }, note),
      ),
      html("td", null, date && dayName(date)),
      names.map((name) => html("td", null, cellText(name, { id, ...cells }[name], units))),
    );
  const heads = ["Row", "Outcome", "Day"].map((name) => html("th", { scope: "col" }, name));
  return [
    html(
      "table",
      null,
      html("thead", null, html("tr", null, heads, names.map(head))),
      html("tbody", null, shown.map(row)),
    ),
    orders.length > MOST_ROWS && html("p", null, `and ${count(orders.length - MOST_ROWS, "more row")}`),
  ];
}

export function importReport(answer, scene) {
  const { counts, faults, warnings, orders } = answer;
  const tally = ([outcome, [name, tone]]) => counts[outcome] > 0 && tag(`${number(counts[outcome])} ${name}`, tone);
  return [
    html("p", { class: "tags" }, Object.entries(OUTCOMES).map(tally)),
    sentences("bad", count(faults.length, "fault"), faults),
    sentences("warn", "Worth a look", warnings),
    orders.length > 0 && html("div", { class: "rows-read" }, table(answer, scene)),
  ];
}
