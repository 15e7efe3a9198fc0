// Outlines on a grid of 24. The map draws the same paths on its canvas.

import { svg } from "./dom.js";

export const PATHS = {
  bolt: "M13.5 2.5 5 13.5h6l-.5 8 8.5-11h-6z",
  van: "M2.5 16.5v-10h12l3 4.5 4 1.5v4h-2m-4 0h-7m-4 0h-2M4.5 17a2 2 0 1 0 4 0 2 2 0 1 0-4 0m11 0a2 2 0 1 0 4 0 2 2 0 1 0-4 0",
  depot: "M4 20V10l8-6 8 6v10h-5v-6H9v6z",
  pickup: "M12 15V4M7.5 8.5 12 4l4.5 4.5M4 15v5h16v-5",
  drop: "M12 4v11m-4.5-4.5L12 15l4.5-4.5M4 15v5h16v-5",
  reload: "M20 12a8 8 0 1 1-2.5-5.8M18 2.5v4h-4",
  rest: "M4 9h12v6a4 4 0 0 1-4 4H8a4 4 0 0 1-4-4zm12 1h2a2.5 2.5 0 0 1 0 5h-2M8 3v3m4-3v3",
  clock: "M3 12a9 9 0 1 0 18 0 9 9 0 1 0-18 0m9-5v5l3 2",
  alert: "M12 3.5 2.5 20h19zM12 10v4.5m0 2.5v.2",
  battery: "M3 7.5h15v9H3zM21 11v2M6 10.5v3",
  silent: "M4 4l16 16M5 20v-3m5 3v-6m5 6v-1m0-9V9m5 6V4",
  check: "m5 12.5 4.5 4.5L19 7.5",
  eye: "M2 12s3.5-6.5 10-6.5S22 12 22 12s-3.5 6.5-10 6.5S2 12 2 12m9 0a1 1 0 1 0 2 0 1 1 0 1 0-2 0",
  question: "M7.5 8.5a4.5 4.5 0 1 1 6.7 3.9C12.7 13.2 12 14 12 15.5M12 20v.2",
  undo: "M9 5 4 10l5 5M4 10h10.5a5 5 0 0 1 0 10H11",
  close: "M6 6l12 12M18 6 6 18",
  plus: "M12 5v14M5 12h14",
  minus: "M5 12h14",
  frame: "M4 9V4h5m6 0h5v5m0 6v5h-5m-6 0H4v-5",
  search: "M4 10.5a6.5 6.5 0 1 0 13 0 6.5 6.5 0 1 0-13 0M15.5 15.5 20 20",
  theme: "M4 12a8 8 0 1 0 16 0 8 8 0 1 0-16 0m8-8v16m3-15v14m2.5-12.5v11",
  navigate: "M20.5 3.5 3.5 11l7 2.5 2.5 7z",
  phone:
    "M5 3.5h4l1.5 5L8 10a12 12 0 0 0 6 6l1.5-2.5 5 1.5v4a1.5 1.5 0 0 1-1.5 1.5A16.5 16.5 0 0 1 3.5 5 1.5 1.5 0 0 1 5 3.5",
  lock: "M5.5 11h13v9.5h-13zM8.5 11V7.5a3.5 3.5 0 0 1 7 0V11",
  back: "m14.5 5-7 7 7 7",
  forward: "m9.5 5 7 7-7 7",
  play: "M7 4.5v15l12-7.5z",
  pause: "M8 5v14m8-14v14",
};

export const icon = (name) =>
  svg(
    "svg",
    { class: `icon icon-${name}`, viewBox: "0 0 24 24", "aria-hidden": "true" },
    svg("path", { d: PATHS[name] }),
  );
