// What a dispatcher or a driver can do. Each says how it went; its effect comes back through the event stream.

import { call } from "./api.js";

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
  const orderPath = (id) => `api/orders/${encodeURIComponent(id)}`;
  return {
    cancel: (id) => act(`${id} is cancelled.`, "DELETE", orderPath(id)),
    pin: (id, vehicle) =>
      act(vehicle ? `${id} is pinned to ${vehicle}.` : `${id} is free to move.`, "PUT", `${orderPath(id)}/pin`, {
        vehicle,
      }),
    markVan: (vehicle, status) =>
      act(`${vehicle} is ${status === "ok" ? "back in service" : "marked broken"}.`, "POST", "api/telemetry", {
        vehicle,
        status,
      }),
    markCharger: (id, status) =>
      act(`${id} is ${status === "ok" ? "back in" : "out of"} service.`, "POST", "api/chargers", { id, status }),
    finishStop: (vehicle, done) => act(`${done} is done.`, "POST", "api/telemetry", { vehicle, done }),
  };
}
