// Finding a van or a charger by its id, and an order by its id, name, address or phone: the keyboard's way to anything.

import { call, orderPath } from "../api.js";
import { html, patch } from "../dom.js";
import { icon } from "../icons.js";
import { orderDate } from "../rows.js";
import { dayName } from "../units.js";
import { emptyNote } from "./parts.js";

const MOST_SHOWN = 8;

/** Without case and accents, so that "muller" finds Müller. */
const plain = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase().replaceAll("ß", "ss");

/** What the shown day has, and the orders of today and of later days that it does not. */
function* candidates({ scene, today }) {
  for (const type of ["van", "order", "charger"])
    for (const { id, row } of scene[`${type}s`].values()) yield { type, id, row };
  const elsewhere = [
    ...[...(today?.orders.values() ?? [])].map(({ row }) => ({ row, date: today.date })),
    ...(today?.laterRows ?? []).map((row) => ({ row, date: orderDate(row) })),
  ];
  for (const { row, date } of elsewhere) if (!scene.orders.has(row.id)) yield { type: "order", id: row.id, row, date };
}

function matches(store, text) {
  const wanted = plain(text.trim());
  if (!store.scene || !wanted) return null;
  const words = wanted.split(/[\s,]+/);
  const fits = ({ id, row }) => {
    const known = plain([id, row.name, row.address, row.drop_address, row.phone?.replace(/[^\d+]/g, "")].join(" "));
    return words.every((word) => known.includes(word));
  };
  const rank = ({ id, date }) => (plain(id).includes(wanted) ? id.length : 1000) + (date ? 0.5 : 0);
  return [...candidates(store)].filter(fits).sort((a, b) => rank(a) - rank(b));
}

/** Without `showDay` there is only the one day. */
export function findView(store, showDay) {
  const results = html("div", { class: "results" });

  async function choose({ type, id, date }) {
    input.value = "";
    list();
    if (date) await showDay(date);
    store.select(type, id);
    document.querySelector(".details").focus();
  }

  function line(match) {
    const { type, id, row, date } = match;
    const who = type === "order" && [row.name, row.address].filter(Boolean).join(", ");
    return html(
      "button",
      { type: "button", onclick: () => choose(match) },
      html("span", null, id, who && html("small", null, who)),
      html("small", null, date ? dayName(date) : type),
    );
  }

  function list() {
    const found = matches(store, input.value);
    const hint = showDay && store.today?.date ? " Enter looks for that id on earlier days." : "";
    patch(
      results,
      found?.slice(0, MOST_SHOWN).map(line),
      found?.length > MOST_SHOWN && emptyNote(null, `and ${found.length - MOST_SHOWN} more`),
      found?.length === 0 && emptyNote(null, `Nothing matches.${hint}`),
    );
  }

  async function findEarlier(id) {
    const order = await call("GET", orderPath(id)).catch(() => null);
    const date = order && (order.history.at(-1)?.time.slice(0, 10) ?? orderDate(order.row));
    if (input.value.trim() !== id) return;
    if (date) choose({ type: "order", id, date });
    else patch(results, emptyNote(null, "No earlier day has that id either."));
  }

  function onsubmit(event) {
    event.preventDefault();
    const best = results.querySelector("button");
    if (best) best.click();
    else if (showDay && store.today?.date && input.value.trim()) findEarlier(input.value.trim());
  }

  const label = "Find by id, name or address";
  const input = html("input", {
    id: "find",
    type: "search",
    placeholder: label,
    "aria-label": label,
    autocomplete: "off",
    oninput: list,
  });
  return html(
    "form",
    { class: "find", role: "search", onsubmit },
    icon("search"),
    input,
    html("kbd", null, "/"),
    results,
  );
}
