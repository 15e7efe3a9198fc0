// Asking for the token.

import { html } from "../dom.js";
import { brand } from "./parts.js";

export function askForToken(wasRefused) {
  return new Promise((resolve) => {
    // Only what a header can carry.
    const input = html("input", {
      type: "password",
      required: true,
      pattern: "\\s*[!-~]+\\s*",
      autocomplete: "current-password",
    });
    const onsubmit = (event) => {
      event.preventDefault();
      dialog.remove();
      resolve(input.value.trim());
    };
    const form = html(
      "form",
      { onsubmit },
      brand(),
      wasRefused
        ? html("p", { class: "note bad", role: "alert" }, "That token was not accepted.")
        : html("p", null, "This fleet is locked. Enter the API token that “voltant keys” made."),
      html("label", { class: "field" }, html("span", null, "Token"), input),
      html("button", { class: "button primary" }, "Unlock"),
    );
    const dialog = html("dialog", { "aria-label": "Token", onclose: () => dialog.showModal() }, form);
    document.body.append(dialog);
    dialog.showModal();
  });
}
