// The plan log in sentences, the newest first.

import { classes, html, patch } from "../dom.js";
import { emptyNote } from "./parts.js";

const MOST_OTHERS = 1;

const isAboutOrder = (sentence) => sentence.startsWith("order ");

function entry({ version, now, why, sentences, orders, vans }, store, opened, redraw) {
  // Every sentence ends with the same cause, which is worth reading once.
  const cut = sentences[0].lastIndexOf(`: ${why}`);
  const ending = cut < 0 ? "" : sentences[0].slice(cut);
  const told = sentences.map((sentence) =>
    sentence.endsWith(ending) ? sentence.slice(0, sentence.length - ending.length) : sentence,
  );
  const [first, ...others] = told.sort((a, b) => isAboutOrder(b) - isAboutOrder(a));
  const shown = opened.has(version) || others.length <= MOST_OTHERS + 1 ? others : others.slice(0, MOST_OTHERS);
  const [type, id] = orders.length === 1 ? ["order", orders[0]] : ["van", vans[0]];
  const open = () => {
    opened.add(version);
    redraw();
  };
  const { units } = store.scene;
  return html(
    "li",
    { class: classes("change", version === store.news?.version && "fresh"), "data-key": version },
    html("time", null, units.time(units.readTime(now))),
    html(
      "div",
      null,
      html(
        "button",
        { type: "button", class: "sentence", disabled: !id, onclick: () => store.select(type, id) },
        html("b", null, first),
        ending,
      ),
      shown.map((sentence) => html("p", null, sentence)),
      shown !== others &&
        html("button", { type: "button", class: "link", onclick: open }, `${others.length - shown.length} more`),
    ),
  );
}

export function changesView(store) {
  const body = html("div", { class: "scroll", tabindex: 0 });
  const opened = new Set();
  let shown = null;
  const draw = () => {
    shown = store.changes;
    const entries = shown.map((change) => entry(change, store, opened, draw)).reverse();
    patch(
      body,
      html("ol", null, entries),
      shown.length === 0 && emptyNote(null, "Changes to the plan appear here as they happen."),
    );
  };
  store.watch(["scene", "changes"], () => store.scene && shown !== store.changes && draw());
  return html(
    "section",
    { class: "changes", "aria-label": "Changes" },
    html("h2", { class: "heading" }, "Changes"),
    body,
  );
}
