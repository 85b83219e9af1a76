// Keeps copies of the day's pages for the service worker. Browsers allow that only over HTTPS.
"use strict";

const keeping = (() => {
  const FRESH_MS = 15 * 60 * 1000;
  const KEPT_MS = 3 * 24 * 60 * 60 * 1000;
  const { url: root, account } = document.body.dataset;
  const PREFIX = `cadenza ${root} `;
  const name = `${PREFIX}${account} ${document.documentElement.lang}`;
  const possible = "serviceWorker" in navigator && "caches" in window;
  const ageOf = (copy) => (copy ? Date.now() - Number(copy.headers.get("X-Kept-At")) : Infinity);

  // One account's pages are never shown to the next person on a shared phone.
  async function forgetOthers() {
    for (const other of await caches.keys()) {
      if (other.startsWith(PREFIX) && other !== name) await caches.delete(other);
    }
  }

  async function keep(cache, address, freshFor) {
    if (ageOf(await cache.match(address)) < freshFor) return;
    const reply = await fetch(address, { redirect: "manual" });
    if (!reply.ok) return;
    const headers = new Headers(reply.headers);
    headers.set("X-Kept-At", Date.now());
    await cache.put(address, new Response(await reply.blob(), { headers }));
  }

  async function keepPages() {
    const cache = await caches.open(name);
    const addresses = (selector) => [...document.querySelectorAll(selector)].map((to) => to.href || to.src);
    const wanted = addresses("[data-keep] a");
    for (const file of addresses("link[rel=stylesheet], script[src], .brand img")) await keep(cache, file, KEPT_MS / 3);
    for (const address of addresses("[data-keep] a[data-always]")) await keep(cache, address, 0);
    for (const address of wanted) await keep(cache, address, FRESH_MS);
    for (const request of await cache.keys()) {
      if (ageOf(await cache.match(request)) > KEPT_MS) await cache.delete(request);
    }
  }

  // Resolves to whether this page's list of pages is now kept.
  async function refresh() {
    if (!possible || !document.querySelector("[data-keep]")) return false;
    try {
      await navigator.serviceWorker.register(`${root}service-worker.js`);
      await navigator.serviceWorker.ready;
      await keepPages();
      return true;
    } catch {
      return false;
    }
  }

  // After a report arrives, the copies that show its job are out of date.
  async function renew(addresses) {
    if (!possible) return;
    const cache = await caches.open(name);
    for (const address of addresses) {
      if (await cache.match(address)) await keep(cache, address, 0).catch(() => {});
    }
  }

  if (possible && (account || location.pathname === `${root}sign-in`)) forgetOthers();
  return { possible, refresh, renew };
})();
