// Importing a sheet of orders. Nothing is taken until the dispatcher has seen what was understood, and every fault.

import { call } from "../api.js";
import { html, patch } from "../dom.js";
import { count, number } from "../units.js";
import { openDialog } from "../views/dialog.js";
import { button, note } from "../views/parts.js";
import { importReport } from "./import-report.js";

const PATIENCE_MS = 180_000; // addresses may have to be looked up, one a second
const LARGEST_BYTES = 8 << 20;

/** A sheet with faults is refused, but the refusal holds the same report. */
const reportOf = (error) => (error.body?.counts ? error.body : error);

function option(name, label) {
  return html(
    "label",
    { class: "option", hidden: true },
    html("input", { type: "checkbox", name }),
    html("span", null, label),
  );
}

/** Without a `dropped` file, the dialog asks for one. */
export function importSheet(store, actions, dropped) {
  const report = html("div", { class: "scroll import-report", "aria-live": "polite", tabindex: 0 });
  const take = html("button", { class: "button primary", disabled: true }, "Import");
  const update = option("update", "Change the orders that are here already with other cells");
  const skip = option("skip_bad_rows", "Leave out the rows with faults");
  const chooser = html("input", { type: "file", accept: ".csv,.tsv,.txt,.xlsx", hidden: true });
  const heading = html("h2", null, "Import orders");
  let sheet = null; // { name, bytes }: read once, so that what is taken is what was shown
  let asked = 0;

  function send(isPreview) {
    const query = new URLSearchParams({ name: sheet.name, preview: isPreview });
    for (const [name, value] of new FormData(form)) if (value) query.set(name, value === "on" ? true : value);
    return call("POST", `api/import?${query}`, sheet.bytes, PATIENCE_MS).catch(reportOf);
  }

  function wait(text) {
    take.disabled = true;
    take.textContent = "Import";
    patch(report, html("p", { class: "loading" }, text));
    return ++asked;
  }

  function show(answer) {
    if (answer instanceof Error)
      return patch(report, note("bad lines", null, answer.message), button("Try again", preview));
    const { counts, ok } = answer;
    patch(report, importReport(answer, store.today));
    update.hidden = counts.differs + counts.changed === 0;
    skip.hidden = counts.refused === 0;
    const amount = counts.new + counts.changed;
    take.disabled = !ok || amount === 0;
    take.textContent = ok && amount === 0 ? "Nothing new" : `Import ${count(amount, "order")}`;
  }

  async function preview() {
    if (!sheet) return;
    const question = wait("Reading the sheet…");
    const answer = await send(true);
    if (question === asked) show(answer);
  }

  async function read(file) {
    heading.textContent = `Import ${file.name}`;
    sheet = null;
    wait("Reading the sheet…");
    if (file.size > LARGEST_BYTES)
      return patch(report, note("bad", null, `The file is larger than ${number(LARGEST_BYTES >> 20)} MB.`));
    const bytes = await file.arrayBuffer().catch(() => null);
    if (!bytes) return patch(report, note("bad", null, "The file cannot be read."));
    sheet = { name: file.name, bytes };
    preview();
  }

  async function onsubmit(event) {
    event.preventDefault();
    wait("Importing…");
    const answer = await send(false);
    if (answer instanceof Error || !answer.ok) return show(answer);
    dialog.close();
    actions.showImported(answer.orders.filter(({ outcome }) => outcome === "new" || outcome === "changed"));
  }

  function onchange({ target }) {
    if (target !== chooser) return preview();
    if (chooser.files.length) read(chooser.files[0]);
    chooser.value = ""; // so that the same file can be chosen again, once it is mended
  }

  const day = html("input", { type: "date", name: "date", value: store.base.date, min: store.today.date });
  const form = html(
    "form",
    { onsubmit, onchange },
    html(
      "header",
      null,
      heading,
      html("label", { class: "option" }, "Rows without a date are for", day),
      chooser,
      button("Choose a file", () => chooser.click()),
    ),
    report,
    html(
      "footer",
      null,
      html("div", null, update, skip),
      button("Close", () => dialog.close()),
      take,
    ),
  );
  document.querySelector("dialog.import")?.close();
  const dialog = openDialog("Import orders", "import", form);
  if (dropped) read(dropped);
  else
    patch(
      report,
      html("p", { class: "drop-zone" }, "Drop a CSV or XLSX file here. Nothing is taken until you have checked it."),
    );
}

export function listenForSheets(store, actions) {
  const hasFiles = (event) => event.dataTransfer.types.includes("Files");
  const mayImport = () => store.mayChange && Boolean(store.today.date);
  const mark = (isOver) => document.body.classList.toggle("dropping", isOver);
  addEventListener("dragover", (event) => {
    if (!hasFiles(event)) return;
    event.preventDefault(); // or the browser would leave the screen for the file
    event.dataTransfer.dropEffect = mayImport() ? "copy" : "none";
    mark(mayImport());
  });
  addEventListener("dragleave", ({ relatedTarget }) => relatedTarget || mark(false));
  addEventListener("drop", (event) => {
    if (!hasFiles(event)) return;
    event.preventDefault();
    mark(false);
    if (mayImport()) importSheet(store, actions, event.dataTransfer.files[0]);
  });
}
