// The pages work without this file. It adds patience with a weak signal, and the slow parts.
"use strict";

const RETRY_MS = 4000;
const PATIENCE_MS = 25000;
const DRAFT = `draft ${location.pathname}`;

function say(form, text) {
  let line = form.querySelector(".signal");
  if (!line) {
    line = form.appendChild(document.createElement("p"));
    line.className = "signal notice warn";
    line.setAttribute("role", "status");
  }
  line.textContent = text;
  line.scrollIntoView({ block: "nearest" });
}

// Every try carries the form's `once` key, so the service stores it once however many arrive.
async function deliver(form, body) {
  for (;;) {
    try {
      const signal = AbortSignal.timeout(PATIENCE_MS);
      const reply = await fetch(form.getAttribute("action") || location.href, { method: "POST", body, signal });
      if (reply.status < 502) return reply;
    } catch {
      // No answer: the request may or may not have arrived.
    }
    say(form, document.body.dataset.noAnswer);
    await new Promise((resume) => {
      addEventListener("online", resume, { once: true });
      setTimeout(resume, RETRY_MS);
    });
  }
}

async function sendPatiently(event) {
  const form = event.target;
  event.preventDefault();
  if (form.ariaBusy) return;
  form.ariaBusy = "true";
  const body = new URLSearchParams(new FormData(form, event.submitter));
  const reply = await deliver(form, body);
  const turnedAway = reply.status === 403 || new URL(reply.url).pathname.endsWith("/sign-in");
  if (turnedAway) sessionStorage.setItem(DRAFT, body);
  // A refusal stored nothing, so sending again only fetches the page that explains it.
  if (reply.redirected) return location.assign(reply.url);
  const { name, value } = event.submitter ?? {};
  if (name) form.append(Object.assign(document.createElement("input"), { type: "hidden", name, value }));
  HTMLFormElement.prototype.submit.call(form);
}

// What was typed when a session ran out is put back after signing in.
function restoreDraft(form) {
  const draft = new URLSearchParams(sessionStorage.getItem(DRAFT) || "");
  for (const field of form.querySelectorAll("input:not([type=hidden]), select, textarea")) {
    if (!draft.has(field.name)) continue;
    if (field.type === "radio" || field.type === "checkbox") {
      field.checked = draft.getAll(field.name).includes(field.value);
    } else {
      field.value = draft.get(field.name);
    }
  }
}

for (const form of document.querySelectorAll("form[data-patient]")) {
  form.addEventListener("submit", sendPatiently);
  addEventListener("pageshow", () => (form.ariaBusy = null));
  restoreDraft(form);
}
if (document.querySelector("form[data-patient]")) sessionStorage.removeItem(DRAFT);

// A part that cannot be fetched stays as it is: a link to the same thing on a page of its own.
async function fetchSlowPart(place) {
  try {
    const reply = await fetch(place.dataset.later);
    if (reply.ok && !reply.redirected) place.innerHTML = await reply.text();
  } catch {
    // No answer.
  }
  place.ariaBusy = null;
  delete place.dataset.later;
}

// Only parts within a screen of the view are worked out, and one at a time in each card.
const turns = new Map();
const nearing = new IntersectionObserver((seen) => {
  for (const { target } of seen.filter((one) => one.isIntersecting)) {
    nearing.unobserve(target);
    const card = target.parentElement;
    turns.set(card, Promise.resolve(turns.get(card)).then(() => fetchSlowPart(target)));
  }
}, { rootMargin: "100% 0px" });
for (const place of document.querySelectorAll("[data-later]")) {
  place.ariaBusy = "true";
  place.dataset.waiting = document.body.dataset.waiting;
  nearing.observe(place);
}

// A mapping that has been edited must be previewed again before it is imported.
document.querySelector("#mapping")?.addEventListener("input", () => {
  document.querySelector("#confirm")?.setAttribute("disabled", "");
});
document.querySelector("[data-print]")?.addEventListener("click", () => print());
