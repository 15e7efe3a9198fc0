// Light or dark: the system's choice until the user makes one.

import { withStorage } from "./storage.js";

const KEY = "voltant.theme";
const system = matchMedia("(prefers-color-scheme: dark)");
const root = document.documentElement;

function apply(theme) {
  root.dataset.theme = theme;
  dispatchEvent(new Event("themechange"));
}

export function followTheme() {
  const choose = () => apply(withStorage((storage) => storage.getItem(KEY)) ?? (system.matches ? "dark" : "light"));
  system.addEventListener("change", choose);
  choose();
}

export function toggleTheme() {
  const theme = root.dataset.theme === "dark" ? "light" : "dark";
  withStorage((storage) => storage.setItem(KEY, theme));
  apply(theme);
}
