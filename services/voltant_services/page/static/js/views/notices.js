// Short messages over the page: how an action went, and that the connection is lost.

import { html } from "../dom.js";

const SHOWN_MS = { usual: 3000, warn: 8000, bad: 8000, undoable: 20_000 };

/** Returns the function that shows a message. With `undo`, the message offers to take the action back. */
export function showNotices(store) {
  const lost = html("p", { class: "notice bad" });
  const notices = html("div", { class: "notices", role: "status" }, lost);
  document.body.append(notices);
  store.watch(["connection"], () => {
    const { connection, today: scene } = store;
    const over = scene?.finished;
    lost.hidden = connection !== "lost";
    lost.className = over ? "notice" : "notice bad";
    lost.textContent = over
      ? "The day is over. Open report.html in the run folder to replay it."
      : `No connection${scene ? ` since ${scene.units.time(scene.now)}` : ""}. Reconnecting…`;
    document.body.classList.toggle("stale", connection === "lost" && !over);
  });
  return (text, tone = "usual", undo = null) => {
    const onclick = () => {
      notice.remove();
      undo();
    };
    const notice = html(
      "p",
      { class: `notice ${tone}` },
      text,
      undo && html("button", { class: "undo", onclick }, "Undo"),
    );
    notices.replaceChildren(lost, notice);
    setTimeout(() => notice.remove(), SHOWN_MS[undo ? "undoable" : tone]);
  };
}
