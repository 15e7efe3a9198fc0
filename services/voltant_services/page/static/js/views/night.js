// The night at the depot: a line at the side, which opens its charts and who stands at which plug.

import { html, patch } from "../dom.js";
import { count, money, number } from "../units.js";
import { openDialog } from "./dialog.js";
import { nightChart } from "./night-chart.js";
import { button, iconButton, tag } from "./parts.js";

const NOTICEABLE_PCT = 0.5;

const isShort = (van) => van.target_pct - van.ready_pct > NOTICEABLE_PCT;

function totals({ summary }) {
  const cost = summary.cost !== 0 && `cost ${money(summary.cost)}`;
  return [`${number(summary.energy)} kWh`, cost, `peak ${number(summary.peak_kw)} kW`].filter(Boolean).join(" · ");
}

function shortTag({ vehicles }) {
  const short = vehicles.filter(isShort).length;
  return short > 0 && tag(`${count(short, "van")} short`, "warn");
}

function siteFigure(site, night, view) {
  const sessions = night.sessions.filter(({ charger }) => site.chargers.includes(charger));
  const caption = site.id ? `Site ${site.id}` : "Chargers of no site";
  const isWorthShowing = sessions.length > 0 || night.sites.length === 1;
  return (
    isWorthShowing &&
    html("figure", null, html("figcaption", { class: "heading" }, caption), nightChart(site, sessions, view))
  );
}

function vanRow(van, night, { units, colourOf }) {
  const clock = (moment) => units.time(units.readTime(moment));
  const sessions = night.sessions.filter(({ vehicle }) => vehicle === van.id);
  const periods = sessions.flatMap((session) => session.periods);
  const sum = (field) => sessions.reduce((total, session) => total + session[field], 0);
  const plug = (session) => {
    const times = sessions.length > 1 || session.unplug !== van.leaves || session.plug_in !== van.arrives;
    return html(
      "div",
      null,
      `${session.charger}, plug ${session.plug}`,
      times && ` (${clock(session.plug_in)}–${clock(session.unplug)})`,
    );
  };
  const cells = [
    sessions.length ? sessions.map(plug) : "–",
    `${clock(van.arrives)}–${clock(van.leaves)}`,
    periods.length ? `${clock(periods[0].start)}–${clock(periods.at(-1).end)}` : "–",
    number(sum("energy"), 1),
    money(sum("cost")),
    `${number(van.soc_pct)}%`,
    `${number(van.ready_pct)}%`,
    [
      van.parked === false && tag("Still out"),
      van.stalled && tag("Not charging", "bad"),
      isShort(van) && tag(`${number(van.short, 1)} kWh short`, van.route_short > 0.1 ? "bad" : "warn"),
    ],
  ];
  return html(
    "tr",
    null,
    html("th", { scope: "row", class: `colour-${colourOf(van.id)}` }, html("i", { class: "dot" }), van.id),
    cells.map((cell) => html("td", null, cell)),
  );
}

function content(night, scene, title, close) {
  const { units } = scene;
  const times = (field) => night.vehicles.map((van) => units.readTime(van[field]));
  const view = {
    span: [Math.min(...times("arrives")), Math.max(...times("leaves"))],
    now: night.now ? units.readTime(night.now) : null,
    units,
    colourOf: (id) => scene.vans.get(id)?.colour ?? 0,
  };
  const heads = ["Van", "Where", "At the depot", "Charges", "kWh", "Cost", "Has", "Will have", ""];
  const table = html(
    "table",
    null,
    html(
      "thead",
      null,
      html(
        "tr",
        null,
        heads.map((name) => html("th", { scope: "col" }, name)),
      ),
    ),
    html(
      "tbody",
      null,
      night.vehicles.map((van) => vanRow(van, night, view)),
    ),
  );
  return [
    html(
      "header",
      null,
      html("h2", null, title),
      html("p", null, totals(night)),
      shortTag(night),
      iconButton("close", "Close", close),
    ),
    night.sites.map((site) => siteFigure(site, night, view)),
    html("div", { class: "night-vans" }, table),
  ];
}

/** It shows `store.night`, and is hidden while that covers no van. */
export function nightView(store, title = "The night") {
  let dialog = null;
  const line = html("div");
  const section = html("section", { class: "night-line", "aria-label": title }, line);
  const draw = () =>
    patch(
      dialog,
      content(store.night, store.scene, title, () => dialog.close()),
    );
  const open = () => {
    dialog = openDialog(title, "night");
    draw();
    dialog.querySelector("button").focus();
  };
  store.watch(["night"], () => {
    section.hidden = !(store.scene && store.night?.vehicles.length);
    if (section.hidden) return dialog?.close();
    const words = html(
      "span",
      null,
      html("b", null, title),
      " ",
      shortTag(store.night),
      html("small", null, totals(store.night)),
    );
    patch(line, words, button("Show", open));
    if (dialog?.open) draw();
  });
  return section;
}
