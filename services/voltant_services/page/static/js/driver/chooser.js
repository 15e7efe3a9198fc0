// Choosing a van, for whoever may see the whole fleet.

import { call, hasToken, keepToken } from "../api.js";
import { html, patch } from "../dom.js";
import { VAN_COLOURS } from "../scene.js";
import { brand } from "../views/parts.js";
import { askForToken } from "../views/token.js";
import { card, message } from "./cards.js";
import { pause } from "./pause.js";

const RETRY_MS = 3000;

const link = ({ id }, index) =>
  html(
    "a",
    { class: `button choice colour-${index % VAN_COLOURS}`, href: `?${new URLSearchParams({ van: id })}` },
    html("i", { class: "dot" }),
    html("span", { class: "one-line" }, id),
  );

export async function chooseVan(page) {
  const show = (content) => patch(page, html("header", null, html("h1", null, brand())), content);
  for (;;) {
    const fleet = await call("GET", "api/fleet").catch((error) => error);
    if (fleet.vehicles) return show(card(html("h2", null, "Which van?"), fleet.vehicles.map(link)));
    if (fleet.status === 401 || fleet.status === 403) {
      keepToken(await askForToken(hasToken()));
    } else {
      show(message("No connection", "Trying again…"));
      await pause(RETRY_MS);
    }
  }
}
