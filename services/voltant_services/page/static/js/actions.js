// What a dispatcher can do. Each says how it went; its effect comes back through the event stream, or with the day.

import { call, orderPath, send, vanPath } from "./api.js";
import { sequenceOf } from "./editing/sequence.js";
import { isAssumed } from "./evidence.js";
import { count, dayName } from "./units.js";
import { stopTitle } from "./words.js";

const chargerPath = (id) => `api/chargers/${encodeURIComponent(id)}`;

/** An assumed stop keeps its time. Dated now, it would turn late and take the van back there. */
function reportOn(stop, { units }) {
  const report = { vehicle: stop.van.id, stop: stop.kind };
  if (isAssumed(stop)) report.time = units.writeTime(stop.finish);
  return report;
}

function rowRequest(type, id, cells) {
  if (type === "order") return ["PATCH", orderPath(id), cells];
  return ["POST", type === "van" ? "api/vehicles" : "api/chargers", { ...cells, id }];
}

/** A link could not send the token, so the file is fetched first. */
async function download(path, name) {
  const href = URL.createObjectURL(await (await send(path, {})).blob());
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

export function createActions(store, notify, days) {
  function confirm(confirmation, { warnings = [] }, undo) {
    notify([confirmation, ...warnings].join(" "), warnings.length ? "warn" : "usual", undo);
    days.refresh();
  }

  function fail(error) {
    notify(error.message, "bad");
    return false;
  }

  async function act(confirmation, ...request) {
    try {
      confirm(confirmation, await call(...request));
      return true;
    } catch (error) {
      return fail(error);
    }
  }

  const setRoute = (confirmation, id, orders) =>
    act(confirmation, "PUT", `${vanPath(id)}/route`, { orders, date: store.draftDate });

  async function undoMove(routes) {
    try {
      for (const { id, ...body } of routes) await call("PUT", `${vanPath(id)}/route`, body);
      confirm("The move is undone.", {});
    } catch (error) {
      fail(error);
    }
  }

  return {
    showDay: days.showDay,
    cancel: (id) => act(`${id} is cancelled.`, "DELETE", orderPath(id)),
    pin: (id, vehicle) =>
      act(vehicle ? `${id} is pinned to ${vehicle}.` : `${id} is free to move.`, "PUT", `${orderPath(id)}/pin`, {
        vehicle,
      }),
    correctAddress: (address, lat, lon) =>
      act("The address is corrected, and will be remembered.", "POST", "api/addresses", { address, lat, lon }),
    markVan: (vehicle, status) =>
      act(`${vehicle} is ${status === "ok" ? "back in service" : "marked broken"}.`, "POST", "api/telemetry", {
        vehicle,
        status,
      }),
    markCharger: (id, status) =>
      act(`${id} is ${status === "ok" ? "back in" : "out of"} service.`, "POST", "api/chargers", { id, status }),
    finishStop: (stop, scene) =>
      act(`${stopTitle(stop, scene)}: done.`, "POST", "api/telemetry", { ...reportOn(stop, scene), done: stop.id }),
    failStop: (stop, scene, note) =>
      act(`${stopTitle(stop, scene)}: failed.`, "POST", "api/telemetry", {
        ...reportOn(stop, scene),
        failed: stop.id,
        note,
      }),
    reopen: (id) => act(`${id} is open again.`, "POST", `${orderPath(id)}/reopen`),

    lock: (van) => setRoute(`The sequence of ${van.id} is locked.`, van.id, sequenceOf(van)),
    unlock: (van) => setRoute(`${van.id} is planned freely again.`, van.id, []),
    async keepMove({ order, van }, body, undo) {
      try {
        const reply = await call("PUT", `${vanPath(van)}/route`, body);
        confirm(`${order} is moved, and ${van} is locked.`, reply, () => undoMove(undo));
        return true;
      } catch (error) {
        return fail(error);
      }
    },

    /** A refusal is thrown, for the form to show. */
    async saveRow(type, id, cells, isNew) {
      confirm(`${id} is ${isNew ? "added" : "changed"}.`, await call(...rowRequest(type, id, cells)));
    },
    async removeVan(id) {
      if (await act(`${id} is taken out of the fleet.`, "DELETE", vanPath(id))) store.clear();
    },
    async removeCharger(id) {
      if (await act(`${id} is removed.`, "DELETE", chargerPath(id))) store.clear();
    },
    setDaysOff: (id, dates) => act(`The days off of ${id} are changed.`, "PUT", `${vanPath(id)}/off`, { days: dates }),

    release: (date, released) =>
      act(
        `${dayName(date)} is ${released ? "released to" : "held back from"} the drivers.`,
        "PUT",
        `api/days/${date}/release`,
        { released },
      ),
    exportDay: (date, format) =>
      download(`api/days/${date}/export?format=${format}`, `voltant-${date}.${format}`).catch(fail),
    showImported(orders) {
      const dates = [...new Set(orders.map(({ date }) => date))].sort();
      confirm(`${count(orders.length, "order")} imported${dates.length === 1 ? ` for ${dayName(dates[0])}` : ""}.`, {});
      if (dates.length && !dates.includes(store.base.date)) days.showDay(dates[0]);
    },
  };
}
