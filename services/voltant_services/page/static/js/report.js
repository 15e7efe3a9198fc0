// The report's entry point.

import { createShapes } from "./map/shapes.js";
import { replay } from "./scene-replay.js";
import { showScreen } from "./screen.js";
import { createStore } from "./store.js";
import { followTheme } from "./theme.js";
import { fleetView } from "./views/fleet.js";
import { nightView } from "./views/night.js";
import { replayView } from "./views/replay.js";

const data = JSON.parse(document.getElementById("day").textContent);
const shapes = createShapes(data.roads);
const { span, sceneAt } = replay(data, shapes);
const store = createStore({ connection: "report", scene: sceneAt(span[0]), ground: data.ground, night: data.night });

followTheme();
showScreen(store, {
  shapes,
  log: [nightView(store, data.night?.title), fleetView(store)],
  footer: replayView(store, (now) => store.set({ scene: sceneAt(now) })),
});
