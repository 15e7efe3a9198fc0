// Keeping the chosen order's history in the store. The event stream does not carry it, so it is asked for.

import { call, orderPath } from "./api.js";

export function followHistory(store) {
  let asked = null;

  async function ask(id, question) {
    const answer = await call("GET", orderPath(id)).then(
      ({ history }) => ({ id, entries: history }),
      (error) => ({ id, entries: [], error: error.message }),
    );
    if (question === asked) store.set({ history: answer });
  }

  store.watch(["scene", "selection", "connection"], () => {
    const order = store.selection?.type === "order" && store.connection === "live" && store.selected;
    const question = order && JSON.stringify([order.row, order.state, order.evidence, order.note, order.van?.id]);
    if (question === asked) return;
    asked = question;
    if (order) ask(order.id, question);
  });
}
