// The service worker that keeps the driver's page on the phone, so that it opens without coverage.
// The server puts PAGE before this text: the page's `files`, and a `version` that changes with them.

/* global PAGE */

const PREFIX = `voltant ${self.registration.scope} `;
const CACHE = PREFIX + PAGE.version;
const paths = new Set(PAGE.files.map((file) => new URL(file, location).pathname));

async function keepFiles() {
  await (await caches.open(CACHE)).addAll(PAGE.files);
  await self.skipWaiting();
}

async function dropOldFiles() {
  for (const name of await caches.keys()) if (name.startsWith(PREFIX) && name !== CACHE) await caches.delete(name);
  await self.clients.claim();
}

// The kept file comes first. With one bar of signal, asking the network would hang rather than fail.
async function answer(request) {
  return (await caches.match(request, { cacheName: CACHE, ignoreSearch: true, ignoreVary: true })) ?? fetch(request);
}

addEventListener("install", (event) => event.waitUntil(keepFiles()));
addEventListener("activate", (event) => event.waitUntil(dropOldFiles()));
addEventListener("fetch", (event) => {
  if (paths.has(new URL(event.request.url).pathname)) event.respondWith(answer(event.request));
});
