// A technician's form is stored on the phone first, and sent from there whenever there is a signal.
// Its id is the form's `once` key, so the service stores it once however often it arrives.
"use strict";

const outbox = (() => {
  const RETRY_MS = 15000;
  const PING_MS = 8000;
  const UPLOAD_MS = 180000;
  const SENT_LISTED_MS = 24 * 60 * 60 * 1000;
  const { url: root, account } = document.body.dataset;
  const store = phoneStore.outbox;
  const events = new EventTarget();
  let sending = Promise.resolve();

  // `signal` is "up", "down" or "signed-out", once that is known. `openedAt` is by the service's clock.
  const state = { signal: null, openedAt: null };
  const loadedAt = Date.now();
  const changed = () => events.dispatchEvent(new Event("change"));

  async function entries() {
    return (await store.all()).sort((first, second) => first.madeAt - second.madeAt);
  }

  async function session() {
    try {
      const reply = await fetch(`${root}work/session`, { redirect: "manual", signal: AbortSignal.timeout(PING_MS) });
      const found = reply.type === "opaqueredirect" ? null : await reply.json();
      state.signal = String(found?.account) === account ? "up" : "signed-out";
      state.openedAt = found && found.at - (Date.now() - loadedAt) / 1000;
      return state.signal === "up" ? found : null;
    } catch {
      state.signal = "down";
      return null;
    }
  }

  // The age, and not the time, is sent: the phone's clock may be wrong, but it runs at the right speed.
  function post(entry, csrf) {
    const body = new FormData();
    for (const [name, value] of [...entry.fields, ["csrf", csrf], ["once", entry.id]]) body.append(name, value);
    for (const photo of entry.photos) body.append("photos", photo, photo.name);
    const headers = { "Form-Age": Math.max(0, Math.round(Date.now() - entry.madeAt)) };
    return fetch(entry.action, { method: "POST", body, headers, redirect: "manual", signal: AbortSignal.timeout(UPLOAD_MS) });
  }

  // Returns the entry as it now stands, or null if there was no answer to go by.
  async function send(entry, csrf) {
    await store.put({ ...entry, tried: true });
    const reply = await post(entry, csrf);
    if (reply.ok) {
      const { location, at, warnings } = await reply.json();
      return { ...entry, state: "sent", location, arrivedAt: at, sentAt: Date.now(), reasons: warnings, fields: [], photos: [], form: null };
    }
    if (reply.status < 400 || reply.status > 500 || [408, 429].includes(reply.status)) return null;
    const page = new DOMParser().parseFromString(await reply.text(), "text/html");
    const reasons = [...page.querySelectorAll("main [role=alert] p")].map((line) => line.textContent.trim());
    const form = page.querySelector("main form[data-outbox]") && page.querySelector("main").innerHTML;
    return { ...entry, state: "refused", tried: false, form, reasons: reasons.length ? reasons : [`HTTP ${reply.status}`] };
  }

  async function sendWaiting() {
    const signedIn = await session();
    const waiting = (entry) => entry?.account === account && entry.state === "waiting";
    for (const { id } of signedIn ? (await entries()).filter(waiting) : []) {
      const entry = await store.get(id); // it may have been undone meanwhile
      if (!waiting(entry)) continue;
      const outcome = await send(entry, signedIn.csrf).catch(() => null);
      if (!outcome) {
        state.signal = "down";
        break;
      }
      await store.put(outcome);
      if (outcome.state === "sent") keeping.renew([entry.then, `${root}work`]);
      changed();
    }
    changed();
  }

  // Entries go one at a time and in order, since a job must be started before it is finished.
  function flush() {
    return (sending = sending.then(sendWaiting).catch(() => {}));
  }

  async function put(entry) {
    await store.put({ ...entry, account, state: "waiting" });
    navigator.storage?.persist?.();
    changed();
  }

  async function remove(id) {
    await store.remove(id);
    changed();
  }

  async function sendIfNeeded() {
    const held = await entries();
    for (const entry of held) if (Date.now() - entry.sentAt > SENT_LISTED_MS) await store.remove(entry.id);
    if (state.signal === "down" || held.some((entry) => entry.state === "waiting")) await flush();
  }

  function start() {
    addEventListener("online", flush);
    document.addEventListener("visibilitychange", () => document.hidden || sendIfNeeded());
    const again = () => sendIfNeeded().finally(() => setTimeout(again, RETRY_MS));
    setTimeout(again, RETRY_MS);
    return document.querySelector("[data-keep], [data-outbox], [data-outbox-list]") ? flush() : sendIfNeeded();
  }

  const newId = () => [...crypto.getRandomValues(new Uint8Array(16))].map((byte) => byte.toString(16).padStart(2, "0")).join("");
  return { state, events, entries, get: store.get, put, remove, flush, start, newId };
})();
