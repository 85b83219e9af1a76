// Joins the technician's forms to the outbox, and shows on every page what has not arrived yet.
"use strict";

(() => {
  const PATIENCE_MS = 6000;
  const STALE_SECONDS = 60;
  const { account, drawnAt } = document.body.dataset;
  const main = document.querySelector("main");
  const bar = document.querySelector("#signal");
  const language = document.documentElement.lang;
  const clock = new Intl.DateTimeFormat(language === "en" ? "en-GB" : language, { weekday: "short", hour: "2-digit", minute: "2-digit" });
  if (!account) return;

  // Shows the parts marked `data-if` with one of the names in `facts` that holds.
  function showIf(part, facts) {
    for (const element of part.querySelectorAll("[data-if]")) element.hidden = !facts[element.dataset.if];
  }

  // What was typed, in words, so that it can be read even if the form can no longer be drawn.
  function summaryOf(form) {
    return [...form.querySelectorAll("input:not([type=hidden], [type=file]), select, textarea")]
      .filter((field) => !field.disabled && field.value && (field.checked || !["radio", "checkbox"].includes(field.type)))
      .map((field) => {
        const label = field.labels[0]?.textContent.trim();
        if (field.checked) return [field.closest("fieldset")?.querySelector("legend").textContent.trim(), label].filter(Boolean).join(": ");
        return `${label}: ${field.selectedOptions?.[0].text ?? field.value}`;
      });
  }

  function entryOf(form, earlier) {
    const { outbox: title, url: then, job, jobState } = form.dataset;
    return {
      id: earlier?.id ?? outbox.newId(),
      madeAt: earlier?.madeAt ?? Date.now(),
      action: form.getAttribute("action"),
      page: location.pathname,
      fields: drafts.fieldsOf(form),
      photos: drafts.photosOf(form),
      summary: summaryOf(form),
      ...{ title, then, job, jobState },
    };
  }

  // Puts a refused form, as the service drew it again, in place of the page.
  function correct(entry) {
    main.innerHTML = entry.form;
    const form = [...main.querySelectorAll("form")].find((drawn) => drawn.getAttribute("action") === entry.action);
    if (form) {
      form.dataset.entry = entry.id;
      drafts.showPhotos(form, entry.photos);
    }
    enhance(main);
    watchForms();
    scrollTo(0, 0);
    draw();
  }

  async function file(form, photosReady) {
    await photosReady();
    const earlier = form.dataset.entry && (await outbox.get(form.dataset.entry));
    const entry = entryOf(form, earlier);
    await outbox.put(entry);
    await drafts.forget(form);
    await Promise.race([outbox.flush(), new Promise((resume) => setTimeout(resume, PATIENCE_MS))]);
    const outcome = await outbox.get(entry.id);
    if (outcome?.state === "sent") return location.assign(outcome.location);
    if (outcome?.state === "refused" && outcome.form) {
      if (!entry.summary.length && !entry.photos.length) await outbox.remove(entry.id); // a mere tap
      return correct(outcome);
    }
    if (navigator.serviceWorker?.controller && outcome?.state === "waiting") return location.assign(entry.then);
    delete form.dataset.entry;
    await drafts.clear(form);
    form.ariaBusy = null;
    scrollTo(0, 0);
  }

  // With no signal there is nobody to ask later, so "1,502" is asked about before it is stored.
  function askIfAmbiguous(input) {
    const [group, decimal] = language === "en" ? ",." : ".,";
    const [, whole, rest] = input.value.trim().match(new RegExp(`^([-+]?[1-9]\\d{0,2})[${group}](\\d{3})$`)) ?? [];
    const question = bar.dataset.ambiguous.replace("WHOLE", whole + rest).replace("FRACTION", whole + decimal + rest);
    input.setCustomValidity(whole ? question : "");
  }

  function watchForms() {
    for (const form of main.querySelectorAll("form[data-outbox]")) {
      const photosReady = drafts.watch(form);
      form.addEventListener("input", ({ target }) => "number" in target.dataset && askIfAmbiguous(target));
      form.addEventListener("submit", (event) => {
        event.preventDefault();
        if (form.ariaBusy) return;
        form.ariaBusy = "true";
        file(form, photosReady).catch(() => form.submit()); // the browser allows no storage
      });
    }
  }

  function itemOf(entry) {
    const item = document.querySelector("#outbox-entry").content.firstElementChild.cloneNode(true);
    const part = (name) => item.querySelector(`[data-part=${name}]`);
    const own = entry.account === account;
    const refused = own && entry.state === "refused";
    part("title").textContent = entry.title;
    part("time").textContent = clock.format(entry.madeAt);
    part("reasons").textContent = own && entry.state !== "waiting" ? entry.reasons.join("\n") : "";
    part("summary").textContent = own ? [...entry.summary, ...entry.photos.map((photo) => photo.name)].join("\n") : "";
    showIf(item, {
      [entry.state]: true,
      other: !own,
      undo: own && entry.state === "waiting" && !entry.tried,
      typed: part("summary").textContent,
      correct: refused && entry.form && entry.summary.length,
      discard: refused,
    });
    part("open").href = entry.location ?? entry.then;
    part("correct").addEventListener("click", () => correct(entry));
    part("retry").addEventListener("click", () => outbox.put(entry).then(outbox.flush));
    part("undo").addEventListener("click", async () => (await outbox.get(entry.id))?.tried || outbox.remove(entry.id));
    part("discard").addEventListener("click", () => confirm(bar.dataset.discard) && outbox.remove(entry.id));
    return item;
  }

  // A kept page knows nothing of the steps taken since it was drawn, so they are laid over it.
  function layOver(newer) {
    for (const card of main.querySelectorAll("[data-job-card]")) {
      const last = newer.findLast((entry) => entry.job === card.dataset.jobCard);
      const state = last?.jobState ?? card.dataset.state;
      for (const part of card.querySelectorAll("[data-in]")) part.hidden = !part.dataset.in.split(" ").includes(state);
      showIf(card, { unsent: last?.state === "waiting" });
    }
    for (const form of main.querySelectorAll("form[data-once-only]")) {
      form.hidden = newer.some((entry) => entry.action === form.getAttribute("action"));
    }
  }

  let drawn;
  async function draw() {
    const held = await outbox.entries();
    const own = held.filter((entry) => entry.account === account);
    const count = (state) => own.filter((entry) => entry.state === state).length;
    const { signal, openedAt } = outbox.state;
    const facts = {
      waiting: count("waiting"),
      refused: count("refused"),
      down: signal === "down",
      stale: signal === "up" && openedAt - Number(drawnAt) > STALE_SECONDS,
      "signed-out": signal === "signed-out",
    };
    bar.hidden = !Object.values(facts).some(Boolean);
    showIf(bar, facts);
    for (const state of ["waiting", "refused"]) bar.querySelector(`[data-if=${state}] b`).textContent = facts[state];

    const newer = own.filter((entry) => entry.state !== "sent" || entry.arrivedAt > Number(drawnAt));
    layOver(newer.filter((entry) => entry.state !== "refused"));
    const whole = main.querySelector("[data-outbox-list]");
    const busy = main.querySelector("form[aria-busy], form[data-entry]");
    const here = newer.filter((entry) => !busy && [entry.then, entry.page].includes(location.pathname));
    const listed = whole ? held.filter((entry) => entry.account === account || entry.state !== "sent") : here;
    const list = whole ?? document.querySelector("#unsent-here");
    const look = JSON.stringify([Boolean(whole), listed.map((entry) => [entry.id, entry.state, entry.tried])]);
    if (look !== drawn) list.replaceChildren(...listed.map(itemOf));
    drawn = look;
    if (whole) showIf(whole.parentElement.querySelector("[data-outbox-empty]"), { empty: !listed.length });
  }

  // The page that stands in for any other takes a report on the asset whose label was scanned.
  const standIn = main.querySelector("form[data-stand-in]");
  const scanned = location.pathname.match(/^(.*\/at\/(\d+))/);
  if (standIn && scanned) {
    standIn.setAttribute("action", `${scanned[1]}/report`);
    Object.assign(standIn.dataset, { url: scanned[1], outbox: `${standIn.dataset.outbox} ${scanned[2]}` });
    standIn.hidden = false;
  }

  watchForms();
  outbox.events.addEventListener("change", draw);
  addEventListener("pageshow", ({ persisted }) => persisted && main.querySelector("form[data-outbox]") && location.reload());
  new MutationObserver(draw).observe(main, { subtree: true, attributeFilter: ["aria-busy"] });
  draw().then(outbox.start).then(async () => {
    const kept = outbox.state.signal === "up" && (await keeping.refresh());
    const status = main.querySelector("[data-keep-status]");
    if (status) showIf(status, { kept, impossible: !keeping.possible });
  });
})();
