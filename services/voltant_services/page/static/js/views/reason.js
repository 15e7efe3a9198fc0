// Asking why a stop could not be served.

import { html } from "../dom.js";
import { button } from "./parts.js";

const LONGEST_NOTE = 1000; // the wire's limit
const AT_A_CUSTOMER = ["Nobody there", "Refused", "No access", "Goods not ready"];
const AT_A_CHARGER = ["Out of order", "Cannot get to it"];

/** Resolves to the reason, or to null if the user goes back. */
export function askForReason(title, kind) {
  return new Promise((resolve) => {
    const atCharger = kind === "charger";
    const input = html("input", { required: true, pattern: ".*\\S.*", maxlength: LONGEST_NOTE, autocomplete: "off" });
    const close = (reason) => {
      resolve(reason);
      dialog.close();
      dialog.remove();
    };
    const onsubmit = (event) => {
      event.preventDefault();
      close(input.value.trim());
    };
    const suggestion = (text) => button(text, () => (input.value = text));
    const form = html(
      "form",
      { class: "reason", onsubmit },
      html("div", null, html("p", { class: "eyebrow" }, "Could not serve"), html("h2", null, title)),
      atCharger && html("p", { class: "note warn" }, "This takes the charger out of service for every van."),
      html("div", { class: "pair reasons" }, (atCharger ? AT_A_CHARGER : AT_A_CUSTOMER).map(suggestion)),
      html("label", { class: "field" }, html("span", null, "Reason"), input),
      html(
        "div",
        { class: "pair" },
        button("Back", () => close(null)),
        html("button", { class: "button primary" }, "Send"),
      ),
    );
    const dialog = html("dialog", { "aria-label": "Could not serve", onclose: () => close(null) }, form);
    document.body.append(dialog);
    dialog.showModal();
  });
}
