// Small pieces that several views are made of.

import { classes, html } from "../dom.js";
import { EVIDENCE } from "../evidence.js";
import { icon } from "../icons.js";
import { percent } from "../units.js";

const CONNECTIONS = {
  connecting: "Connecting",
  live: "Live",
  lost: "Offline",
  locked: "Locked",
  unknown: "Unknown",
  report: "Replay",
};

export const iconButton = (name, label, onclick) =>
  html("button", { type: "button", class: "icon-button", title: label, "aria-label": label, onclick }, icon(name));

export const button = (label, onclick, kind) =>
  html("button", { type: "button", class: classes("button", kind), onclick }, label);

export const connectionMark = ({ connection }) =>
  html("span", { class: `connection ${connection}` }, CONNECTIONS[connection]);

export const tag = (text, tone) => html("span", { class: classes("tag", tone) }, text);

export function evidenceTag(evidence) {
  if (!evidence) return null;
  const { name, meaning } = EVIDENCE[evidence];
  return html("span", { class: `tag evidence ${evidence}`, title: `${name}: ${meaning}` }, name);
}

export const brand = () => html("span", { class: "brand" }, html("span", { class: "logo" }, icon("bolt")), "Voltant");

export const vanLink = (van, store) =>
  html(
    "button",
    { type: "button", class: `link colour-${van.colour}`, onclick: () => store.select("van", van.id) },
    html("i", { class: "dot" }),
    van.id,
  );

export function batteryGauge(van) {
  if (!van.battery) return html("span", { class: "gauge fuel", title: "Combustion van" }, "fuel");
  const level = percent(Math.max(0, van.charge / van.battery.capacity));
  const cell = html("span", { class: "cell" }, html("i", { style: `width: ${level}` }));
  return html("span", { class: classes("gauge", van.low && "low"), title: "Charge" }, cell, level);
}

/** A list of [name, value]; those without a value are left out. */
export const facts = (...entries) =>
  html(
    "dl",
    { class: "facts" },
    entries.flatMap(([name, value]) => value && [html("dt", null, name), html("dd", null, value)]),
  );

export const panelHead = (kind, title, tags, store, close = () => store.clear()) =>
  html(
    "header",
    { class: "panel-head" },
    html(
      "div",
      null,
      html("p", { class: "eyebrow" }, kind),
      html("h2", null, title),
      html("p", { class: "tags" }, tags),
    ),
    iconButton("close", "Close", close),
  );

export const emptyNote = (name, text) => html("p", { class: "empty" }, name && icon(name), text);

export const taskHead = (kind, title, store) => panelHead(kind, title, null, store, () => store.endTask());

export const note = (tone, title, ...text) =>
  html("p", { class: `note ${tone}` }, title && html("b", null, title), text);
