// Waiting before another try.

/** Resolves after that long, or as soon as the phone has a network again or its driver looks at the page. */
export function pause(milliseconds) {
  return new Promise((resolve) => {
    const waiting = new AbortController();
    const end = () => {
      waiting.abort();
      clearTimeout(timer);
      resolve();
    };
    const timer = setTimeout(end, milliseconds);
    addEventListener("online", end, { signal: waiting.signal });
    document.addEventListener("visibilitychange", end, { signal: waiting.signal });
  });
}
