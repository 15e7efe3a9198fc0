// The browser's storage, which may be missing or full: a report in a mail program's preview has none.

/** What `use` returns for the storage, or null if that throws. */
export function withStorage(use) {
  try {
    return use(localStorage);
  } catch {
    return null;
  }
}
