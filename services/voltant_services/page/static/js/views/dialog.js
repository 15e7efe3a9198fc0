// Dialogs over the screen.

import { html } from "../dom.js";
import { button } from "./parts.js";

/** Show a dialog, which leaves the page when it is closed. */
export function openDialog(label, look, ...content) {
  const dialog = html("dialog", { "aria-label": label, class: look, onclose: () => dialog.remove() }, content);
  document.body.append(dialog);
  dialog.showModal();
  return dialog;
}

/** Resolves to whether the user goes ahead. */
export function confirmThat(title, text, verb) {
  return new Promise((resolve) => {
    const dialog = openDialog(
      title,
      "sheet-dialog",
      html("h2", null, title),
      html("p", null, text),
      html(
        "div",
        { class: "pair" },
        button("Back", () => dialog.close()),
        button(verb, () => dialog.close("yes"), "danger"),
      ),
    );
    dialog.addEventListener("close", () => resolve(dialog.returnValue === "yes"));
  });
}
