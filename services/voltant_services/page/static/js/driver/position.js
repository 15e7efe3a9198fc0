// Sending the phone's position, if the driver has switched that on. The store's `position` says how it goes.

import { call } from "../api.js";
import { unitsFor } from "../units.js";
import { timeNow } from "./feed.js";
import { kept } from "./kept.js";
import { isWaiting } from "./taps.js";

const EVERY_MS = 30_000;
const WORST_METRES = 200;
const MOST_HELD = 60; // while there is no coverage

const locate = () =>
  new Promise((resolve, reject) =>
    navigator.geolocation.getCurrentPosition(resolve, reject, { enableHighAccuracy: true, timeout: EVERY_MS - 5000 }),
  );

export function createPosition(van, store) {
  const wanted = kept(van, "position");
  let held = [];
  let busy = false;

  async function takeFix() {
    const { coords } = await locate();
    if (!wanted.read()) return;
    store.set({ position: coords.accuracy > WORST_METRES ? "vague" : "on" });
    if (coords.accuracy > WORST_METRES || !store.day) return;
    const time = unitsFor(store.day.day.timezone).writeTime(timeNow(store.day));
    const [lat, lon] = [coords.latitude, coords.longitude].map((degrees) => Number(degrees.toFixed(5)));
    held = [...held, { vehicle: van, time, lat, lon }].slice(-MOST_HELD);
  }

  // The driver's reports go first: they are older, and say more.
  async function sendHeld() {
    while (held.length && store.connection === "live" && !store.taps.some(isWaiting)) {
      await call("POST", "api/telemetry", held[0]);
      held.shift();
    }
  }

  async function report() {
    if (busy || !wanted.read() || !store.day) return;
    busy = true;
    await takeFix().catch((error) => wanted.read() && store.set({ position: error.code === 1 ? "denied" : "vague" }));
    await sendHeld().catch((error) => error.status === 422 && held.shift());
    busy = false;
  }

  function set(on) {
    wanted.write(on);
    held = [];
    store.set({ position: on ? "starting" : "off" });
    report();
  }

  setInterval(report, EVERY_MS);
  document.addEventListener("visibilitychange", () => document.hidden || report());
  store.watch(["day"], () => store.position === "starting" && report());
  set(Boolean(wanted.read()));
  return { set };
}
