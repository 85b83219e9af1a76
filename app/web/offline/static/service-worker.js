// Answers from the kept pages when the network does not. The pages themselves decide what is kept.
"use strict";

const PATIENCE_MS = 4000;
const ROOT = new URL(registration.scope).pathname;

function kept(address) {
  return caches.match(address, { ignoreSearch: true, ignoreVary: true });
}

// A weak signal counts as none if there is a copy to show.
async function page(request) {
  const copy = await kept(request.url);
  const fresh = fetch(request).then((reply) => (reply.status >= 502 && copy) || reply);
  const late = new Promise((resolve) => copy && setTimeout(resolve, PATIENCE_MS, copy));
  try {
    return await Promise.race([fresh, late]);
  } catch {
    const home = [ROOT, `${ROOT}home`].includes(new URL(request.url).pathname);
    return copy || (await kept(ROOT + (home ? "work" : "work/offline"))) || Response.error();
  }
}

// A static file's address names its content, so an exact copy is never out of date.
async function file(request) {
  const exact = await caches.match(request.url);
  return exact || fetch(request).catch(async () => (await kept(request.url)) || Response.error());
}

addEventListener("install", () => skipWaiting());
addEventListener("activate", (event) => event.waitUntil(clients.claim()));
addEventListener("fetch", (event) => {
  const { request } = event;
  if (request.method !== "GET") return;
  if (request.mode === "navigate") event.respondWith(page(request));
  else if (new URL(request.url).pathname.startsWith(`${ROOT}static/`)) event.respondWith(file(request));
});
