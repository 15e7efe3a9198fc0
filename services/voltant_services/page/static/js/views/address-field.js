// An address in the order form. It is looked up when it is finished and never while it is typed, which the usage
// policy of Nominatim forbids.

import { call } from "../api.js";
import { html, patch } from "../dom.js";

const MATCHES = {
  house: ["good", "Found"],
  corrected: ["good", "Found, as it was corrected"],
  street: ["warn", "Placed only by its street", " Click the map where the house is."],
};

/** `onPlace` is given the [lon, lat] that the address stands for, or null when that no longer holds. */
export function addressField(label, prefix, onPlace) {
  const input = html("input", { name: `${prefix}address`, autocomplete: "off", maxlength: 1000 });
  const match = html("input", { type: "hidden", name: `${prefix}address_match` });
  const verdict = html("div", { class: "verdict", "aria-live": "polite" });
  const remember = html("input", { type: "checkbox" });
  const offer = html("label", { class: "remember", hidden: true }, remember, "Remember this place for the address");
  let byHand = false;
  let isDoubtful = false; // the look-up did not find the house, so a click on the map is meant to correct it
  let asking = null; // the text whose answer counts

  const address = () => input.value.trim();
  const tell = (tone, title, ...more) =>
    patch(verdict, html("div", { class: `note ${tone}` }, title && html("b", null, title), more));

  function take({ label: name, lat, lon, address_match: how }) {
    const [tone, title, advice] = MATCHES[how];
    match.value = how;
    byHand = false;
    offer.hidden = true;
    tell(tone, title, `${name}.`, advice);
    onPlace([lon, lat]);
  }

  async function lookUp() {
    const text = address();
    if (!text || text === asking) return;
    asking = text;
    tell("", null, "Looking it up…");
    const answer = await call("POST", "api/addresses/search", { address: text }).catch((error) => error);
    if (text !== asking) return;
    asking = null;
    if (answer instanceof Error) return tell("bad", null, answer.message);
    // A text that fits several places may mean another of them next time.
    isDoubtful = answer.candidates.length < 2;
    if (answer.found) return take(answer.found);
    const choices = answer.candidates.map((candidate) =>
      html("button", { type: "button", class: "button", onclick: () => take(candidate) }, candidate.label),
    );
    const advice = choices.length ? "Choose one, or click the map." : "Change it, or click the map.";
    tell("bad", null, `${answer.cause}. ${advice}`, html("div", { class: "actions" }, choices));
  }

  input.addEventListener("input", () => {
    asking = null;
    isDoubtful = remember.checked = false;
    offer.hidden = !(byHand && address());
    patch(verdict);
    if (match.value) onPlace(null);
    match.value = "";
  });
  input.addEventListener("change", () => {
    if (!byHand && !verdict.hasChildNodes()) lookUp();
  });
  input.addEventListener("keydown", (event) => {
    if (event.key !== "Enter") return;
    event.preventDefault();
    lookUp();
  });

  const find = html("button", { type: "button", class: "button", onclick: lookUp }, "Find");
  const field = html("label", { class: "field" }, html("span", null, label), input);
  return {
    element: html("div", { class: "address wide" }, field, find, match, verdict, offer),

    /** The user has clicked the map or typed coordinates. */
    placedByHand() {
      if (!byHand) remember.checked = isDoubtful;
      byHand = true;
      asking = null;
      match.value = "";
      offer.hidden = !address();
      patch(verdict);
    },

    /** Store the correction, if one is asked for, and mark the order's row with it. */
    async rememberFor(row) {
      if (offer.hidden || !remember.checked || !(input.name in row)) return;
      await call("POST", "api/addresses", { address: address(), lat: row[`${prefix}lat`], lon: row[`${prefix}lon`] });
      row[match.name] = "corrected";
    },
  };
}
