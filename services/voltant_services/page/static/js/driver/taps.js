// The driver's reports. Each is kept on the phone with its time, and they are sent in sequence until they are taken.
//
// A tap is { key, action, id, kind, visit, title, time, note, state }. `action` is done, failed or undo, and `visit`
// tells two stops at one charger apart. `state` goes from new over tried to taken, or to refused with an `error`.

import { call, orderPath } from "../api.js";
import { kept } from "./kept.js";
import { pause } from "./pause.js";

const RETRY_MS = 5000;
const SHOWN_BY_MS = 3000; // by then the van's stream shows a tap that was taken
const REFUSALS = [403, 404, 422];

export const isWaiting = ({ state }) => state === "new" || state === "tried";
const isSameStop = (a, b) => a.id === b.id && a.kind === b.kind && a.visit === b.visit;

function request(van, { action, id, kind, time, note }) {
  if (action !== "undo") return ["POST", "api/telemetry", { vehicle: van, [action]: id, stop: kind, time, note }];
  return kind === "charger" ? ["POST", "api/chargers", { id, status: "ok" }] : ["POST", `${orderPath(id)}/reopen`];
}

/** The taps with one more. What cancels out is never sent. */
function withTap(taps, tap) {
  const last = taps.findLast((other) => isSameStop(other, tap) && other.state !== "refused");
  const others = taps.filter((other) => other !== last);
  if (tap.action === "undo" && last?.state === "new" && !last.corrects) return others;
  // Voltant passes over a report from before the stop was reopened, so one that follows an undo is sent in its place.
  if (last?.action === "undo" && last.state === "new" && tap.kind !== "charger")
    return [...others, { ...tap, corrects: true }];
  return [...taps, tap];
}

export function createTaps(van, store) {
  const stored = kept(van, "taps");
  // Always from the storage, since the link may be open in two tabs.
  const read = () => stored.read() ?? [];
  const write = (taps) => {
    stored.write(taps);
    store.set({ taps, tapsAreSafe: stored.isSafe() });
  };
  const update = (tap, fields) => write(read().map((one) => (one.key === tap.key ? { ...one, ...fields } : one)));
  let sending = false;

  /** False if there was no answer. */
  async function send(tap) {
    if (!navigator.onLine) return false;
    update(tap, { state: "tried" });
    try {
      await call(...request(van, tap));
    } catch (error) {
      if (!(REFUSALS.includes(error.status) && error.body.error)) return false;
      update(tap, { state: "refused", error: error.message });
      return true;
    }
    update(tap, { state: "taken", takenAt: Date.now() });
    if (tap.action === "undo") {
      // The stop counts as reopened now, and an earlier time would make these be passed over.
      for (const later of read().filter((one) => isWaiting(one) && one.id === tap.id)) update(later, { time: null });
    }
    return true;
  }

  async function sendAll() {
    if (sending) return;
    sending = true;
    for (let tap; (tap = read().find(isWaiting));) {
      if (store.connection === "locked" || !(await send(tap))) await pause(RETRY_MS);
    }
    sending = false;
  }

  store.watch(["day"], () => {
    const isShown = ({ state, takenAt }) => state === "taken" && store.day?.heardAt - takenAt > SHOWN_BY_MS;
    write(read().filter((tap) => !isShown(tap)));
    sendAll();
  });
  addEventListener("storage", ({ key }) => key === stored.key && store.set({ taps: read() }));

  return {
    add(tap) {
      write(withTap(read(), { ...tap, key: `${Date.now()} ${Math.random()}`, state: "new" }));
      sendAll();
    },
    dismiss: (tap) => write(read().filter(({ key }) => key !== tap.key)),
  };
}
