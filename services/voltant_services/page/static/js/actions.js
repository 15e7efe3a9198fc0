// What a dispatcher or a driver can do. Each says how it went; its effect comes back through the event stream.

import { call, orderPath } from "./api.js";
import { isAssumed } from "./evidence.js";
import { stopTitle } from "./words.js";

/** An assumed stop keeps its time. Dated now, it would turn late and take the van back there. */
function reportOn(stop, { units }) {
  const report = { vehicle: stop.van.id, stop: stop.kind };
  if (isAssumed(stop)) report.time = units.writeTime(stop.finish);
  return report;
}

export function createActions(notify) {
  async function act(confirmation, ...request) {
    try {
      await call(...request);
      notify(confirmation);
      return true;
    } catch (error) {
      notify(error.message, "bad");
      return false;
    }
  }
  return {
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
  };
}
