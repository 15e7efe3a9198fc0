// The report's slider, which moves the whole screen to any moment of the day.

import { html, patch } from "../dom.js";
import { icon } from "../icons.js";

const SECONDS_A_DAY = 40;
const STEP_MS = 100;
const POSITIONS = 1000;

export function replayView(store, showMoment) {
  const [from, to] = store.scene.span;
  const position = () => (POSITIONS * (store.scene.now - from)) / (to - from);
  const seek = (value) => showMoment(from + ((to - from) * Math.min(value, POSITIONS)) / POSITIONS);
  const slider = html("input", {
    type: "range",
    min: 0,
    max: POSITIONS,
    "aria-label": "Time of day",
    oninput: () => seek(slider.valueAsNumber),
  });
  const toggle = html("button", { type: "button", class: "button primary", onclick: () => play(timer === null) });
  let timer = null;

  function play(on) {
    clearInterval(timer);
    if (on && store.scene.now >= to) seek(0);
    timer = on ? setInterval(advance, STEP_MS) : null;
    patch(toggle, icon(on ? "pause" : "play"), on ? "Pause" : "Replay the day");
  }

  function advance() {
    const next = position() + (POSITIONS * STEP_MS) / (1000 * SECONDS_A_DAY);
    seek(next);
    if (next >= POSITIONS) play(false);
  }

  store.watch(["scene"], () => {
    slider.value = position();
    slider.setAttribute("aria-valuetext", store.scene.units.time(store.scene.now));
  });
  play(false);
  return html("div", { class: "replay" }, toggle, slider);
}
