// Finding a van, an order or a charger by its id: the keyboard's way to anything on the map.

import { html, patch } from "../dom.js";
import { icon } from "../icons.js";
import { emptyNote } from "./parts.js";

const MOST_SHOWN = 8;

function matches(scene, text) {
  const wanted = text.trim().toLowerCase();
  if (!scene || !wanted) return null;
  const found = ["van", "order", "charger"].flatMap((type) =>
    [...scene[`${type}s`].keys()].filter((id) => id.toLowerCase().includes(wanted)).map((id) => [type, id]),
  );
  return found.sort((a, b) => a[1].length - b[1].length).slice(0, MOST_SHOWN);
}

export function findView(store) {
  const results = html("div", { class: "results" });
  const choose = (match) => {
    input.value = "";
    list();
    store.select(...match);
    document.querySelector(".details").focus();
  };
  const list = () => {
    const found = matches(store.scene, input.value);
    const line = (match) =>
      html("button", { type: "button", onclick: () => choose(match) }, match[1], html("small", null, match[0]));
    patch(results, found?.map(line), found?.length === 0 && emptyNote(null, "Nothing has that id."));
  };
  const label = "Find an order, van or charger";
  const input = html("input", {
    id: "find",
    type: "search",
    placeholder: label,
    "aria-label": label,
    autocomplete: "off",
    oninput: list,
  });
  const onsubmit = (event) => {
    event.preventDefault();
    results.querySelector("button")?.click();
  };
  return html(
    "form",
    { class: "find", role: "search", onsubmit },
    icon("search"),
    input,
    html("kbd", null, "/"),
    results,
  );
}
