// What the phone keeps for a van, through a reload or a flat battery.

import { withStorage } from "../storage.js";

const FORMAT = 1;

/** One value in the storage. Where that cannot be written, it lasts as long as the page, and `isSafe` is false. */
export function kept(van, name) {
  const key = `voltant.${name}.${FORMAT}.${van}`;
  let unsaved = null;
  return {
    key,
    isSafe: () => unsaved === null,
    read: () => (unsaved ? unsaved.value : withStorage((storage) => JSON.parse(storage.getItem(key)))),
    write(value) {
      const isSaved = withStorage((storage) => {
        storage.setItem(key, JSON.stringify(value));
        return true;
      });
      unsaved = isSaved ? null : { value };
    },
  };
}
