// A new order: click the map, read the quote, accept.

import { call } from "../api.js";
import { html, patch } from "../dom.js";
import { readPlace } from "../rows.js";
import { addressField } from "./address-field.js";
import { orderFields, placeColumns, readFields } from "./order-fields.js";
import { button, note, panelHead } from "./parts.js";
import { askForQuote, inSlot, isSameSlot, quoteView, usualSlot } from "./quote.js";

const TERMS = ["earliest", "latest", "windows", "date", "promise_min"];
const TYPING_MS = 250;
const REQUOTE_MS = 3000; // the vans move on while a caller makes up their mind

// Random rather than counted: two dispatchers must not pick the same id, as the second order would count as a repeat.
const freshId = () => `new-${Math.random().toString(36).slice(2, 7)}`;

export function orderForm(store, notify, actions) {
  const element = html("section", { class: "panel order-form", "aria-label": "New order", hidden: true });
  const answer = html("div", { class: "quote", "aria-live": "polite" });
  const accept = html("button", { class: "button primary" });
  let form = null;
  let addresses = {}; // by prefix
  let timer = null;
  let asked = 0; // answers can overtake each other; only that to the last question counts
  let quoted = null; // the answer in sight
  let chosen = null; // a slot. It stays when the quote is renewed, since the caller may have been told it
  let terms = null; // the cells that say which slots the caller wants

  const chosenSlot = () => quoted?.slots?.find((slot) => isSameSlot(slot, chosen));
  const wantsDrop = () => form.elements.kind.value === "transport";

  function show(content, feasible = null) {
    patch(answer, content);
    accept.disabled = feasible === null;
    accept.textContent = feasible === false ? "Add anyway" : "Accept";
  }

  function choose(slot) {
    const isNew = slot !== chosen;
    chosen = slot;
    const needsChoice = quoted.slots?.length > 0 && !chosenSlot();
    show(quoteView(quoted, chosen, choose, store.scene), needsChoice ? null : quoted.feasible);
    if (isNew) answer.querySelector("[aria-pressed=true]")?.scrollIntoView({ block: "nearest" });
  }

  /** The order as it is sent: in the chosen slot, or with no promise if there was none to choose. */
  function accepted() {
    const row = readFields(form);
    const slot = chosenSlot();
    if (quoted?.feasible && quoted.slots?.length === 0) row.promise_min = 0;
    return slot ? inSlot(row, slot) : row;
  }

  async function quote(row, question) {
    const result = await askForQuote(row, chosen).catch((error) => error);
    if (question !== asked || !store.draft) return;
    quoted = result instanceof Error ? null : result;
    if (quoted) choose(chosen ?? (quoted.slots && usualSlot(quoted, store.scene)));
    else show(note("bad", null, result.message));
    timer = setTimeout(quote, REQUOTE_MS, row, question);
  }

  function setPlace(prefix, at) {
    const { units } = store.scene;
    placeColumns(units, prefix).forEach((name, axis) => {
      form.elements[name].value = at ? at[axis].toFixed(units.geographic ? 5 : 2) : "";
    });
    changed();
  }

  function typed({ target }) {
    for (const [prefix, address] of Object.entries(addresses))
      if (placeColumns(store.scene.units, prefix).includes(target.name)) address.placedByHand();
    changed();
  }

  function changed() {
    form.elements.drop.disabled = form.elements.drop.hidden = !wantsDrop();
    const row = readFields(form);
    const [at, drop] = ["", "drop_"].map((prefix) =>
      placeColumns(store.scene.units, prefix).every((name) => name in row) ? readPlace(row, prefix) : null,
    );
    store.set({ selection: null, task: null, draft: { at, drop } });
    clearTimeout(timer);
    asked++;
    quoted = null;
    const wanted = JSON.stringify([at, ...TERMS.map((name) => row[name])]);
    if (wanted !== terms) chosen = null;
    terms = wanted;
    if (!at || (wantsDrop() && !drop))
      return show(
        note(
          "",
          null,
          `Click the map where the ${at ? "goods are dropped off" : "order is"}, or type the ${addresses[""] ? "address" : "place"}.`,
        ),
      );
    if (!row.id) return show(note("bad", null, "The order needs an id."));
    if (store.today.orders.has(row.id) || store.today.laterRows.some(({ id }) => id === row.id))
      return show(note("bad", null, `There is already an order ${row.id}.`));
    show(note("", "Asking…", "Looking for the best van"));
    timer = setTimeout(quote, TYPING_MS, row, asked);
  }

  async function submit(event) {
    event.preventDefault();
    const row = accepted();
    accept.disabled = true;
    clearTimeout(timer);
    asked++;
    try {
      for (const address of Object.values(addresses)) await address.rememberFor(row);
      await call("POST", "api/orders", row);
      notify(`${row.id} is accepted.`);
      if (row.date || store.date) await actions.showDay(row.date ?? null);
      store.select("order", row.id);
    } catch (error) {
      show(note("bad", null, error.message), true);
    }
  }

  function open() {
    const labels = store.ground?.has_addresses ? { "": "Address", drop_: "Drop-off address" } : {};
    const own = {};
    for (const [prefix, label] of Object.entries(labels)) {
      // An answer may come after its form was discarded.
      own[prefix] = addressField(label, prefix, (at) => store.draft && addresses === own && setPlace(prefix, at));
    }
    addresses = own;
    terms = null;
    const body = html(
      "div",
      { class: "scroll" },
      panelHead("Quote", "New order", null, store),
      orderFields(store.scene, freshId(), addresses),
    );
    const footer = html(
      "footer",
      null,
      answer,
      html(
        "div",
        { class: "actions" },
        accept,
        button("Discard", () => store.clear()),
      ),
    );
    form = html("form", { oninput: typed, onsubmit: submit }, body, footer);
    element.replaceChildren(form);
    changed();
  }

  function place(at) {
    if (!store.mayChange) return;
    if (!store.draft) open();
    const isFirstPlaced = store.draft.at && form.elements.address_match?.value !== "street";
    const prefix = isFirstPlaced && wantsDrop() ? "drop_" : "";
    addresses[prefix]?.placedByHand();
    setPlace(prefix, at);
  }

  function start() {
    if (!store.mayChange) return;
    if (!store.draft) open();
    form.querySelector(".fields input").focus();
  }

  store.watch(["draft"], () => (element.hidden = !store.draft));
  return { element, place, start };
}
