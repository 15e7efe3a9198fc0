// The panel of the store's `task`: a move that is being tried, or a row that is being written.

import { html } from "../dom.js";
import { movePanel } from "./move.js";
import { rowForm } from "./row-form.js";

const PANELS = { move: ["Move", movePanel], edit: ["Edit", rowForm] };

export function taskView(store, actions) {
  const element = html("section", { class: "panel order-form task", hidden: true });
  let task = null;
  let panel = null;

  store.watch(["task"], () => {
    if (store.task === task) return;
    const hadFocus = element.contains(document.activeElement);
    panel?.stop?.();
    task = store.task;
    panel = null;
    element.hidden = !task;
    element.replaceChildren();
    if (store.preview || store.picking) store.set({ preview: null, picking: null });
    if (!task) return hadFocus && document.querySelector(".details").focus();
    const [label, open] = PANELS[task.name];
    panel = open(task, store, actions);
    element.setAttribute("aria-label", label);
    element.append(panel.content);
    panel.follow?.();
    element.querySelector("input, select")?.focus();
  });
  store.watch(["base"], () => panel?.follow?.());
  return element;
}
