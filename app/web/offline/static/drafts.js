// Keeps what is typed into a technician's form, and its photos, until the form is filed.
"use strict";

const drafts = (() => {
  const LONGEST_SIDE = 1600;
  const MOST_PHOTOS = 10;
  const chosen = new WeakMap();
  const idOf = (form) => `${document.body.dataset.account} ${form.getAttribute("action")}`;
  const photosOf = (form) => chosen.get(form) ?? [];

  function fieldsOf(form) {
    const fields = [...new FormData(form)];
    return fields.filter(([name, value]) => typeof value === "string" && !["csrf", "once"].includes(name));
  }

  function save(form) {
    if (form.ariaBusy || form.dataset.entry) return;
    phoneStore.drafts.put({ id: idOf(form), fields: fieldsOf(form), photos: photosOf(form) }).catch(() => {});
  }

  // A camera's photo is made small enough for a weak signal. What cannot be decoded goes as it is.
  async function shrunk(file) {
    try {
      const image = await createImageBitmap(file);
      const scale = Math.min(1, LONGEST_SIDE / Math.max(image.width, image.height));
      if (scale === 1) return new File([await file.arrayBuffer()], file.name, { type: file.type });
      const canvas = Object.assign(document.createElement("canvas"), { width: image.width * scale, height: image.height * scale });
      canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
      const jpeg = await new Promise((resolve) => canvas.toBlob(resolve, "image/jpeg", 0.82));
      return new File([jpeg], file.name.replace(/(\.\w+)?$/, ".jpg"), { type: jpeg.type });
    } catch {
      return file;
    }
  }

  function showPhotos(form, photos) {
    chosen.set(form, photos.slice(0, MOST_PHOTOS));
    const list = form.querySelector("[data-photos]");
    list?.replaceChildren(...photosOf(form).map((photo) => {
      const item = document.querySelector("#photo").content.firstElementChild.cloneNode(true);
      Object.assign(item.querySelector("img"), { src: URL.createObjectURL(photo), alt: photo.name });
      item.querySelector("button").addEventListener("click", () => {
        showPhotos(form, photosOf(form).filter((other) => other !== photo));
        save(form);
      });
      return item;
    }));
    if (list) form.elements.photos.disabled = photos.length >= MOST_PHOTOS;
  }

  async function addPhotos(form, input) {
    const files = [...input.files];
    for (const file of files) showPhotos(form, [...photosOf(form), await shrunk(file)]);
    input.value = "";
    save(form);
  }

  // The hidden fields name the steps and positions; if those have changed, their answers are dropped.
  function fill(form, fields) {
    const typed = new URLSearchParams(fields);
    for (const group of form.querySelectorAll("[data-rows]")) {
      const has = (row) => fields.some(([name]) => name.startsWith(`${group.dataset.rows}.${row}.`));
      while (has(group.querySelectorAll(":scope > .row").length)) addRow(group);
    }
    const moved = [...form.querySelectorAll("input[type=hidden][name*='.']")]
      .filter((input) => !typed.getAll(input.name).includes(input.value))
      .map((input) => input.name.replace(/[^.]+$/, ""));
    for (const field of form.querySelectorAll("input:not([type=hidden], [type=file]), select, textarea")) {
      if (moved.some((row) => field.name.startsWith(row))) continue;
      if (["radio", "checkbox"].includes(field.type)) field.checked = typed.getAll(field.name).includes(field.value);
      else if (typed.has(field.name)) field.value = typed.get(field.name);
    }
    form.dispatchEvent(new Event("restored"));
  }

  async function restore(form) {
    const draft = await phoneStore.drafts.get(idOf(form)).catch(() => null);
    if (!draft || form.dataset.entry) return;
    fill(form, draft.fields);
    showPhotos(form, draft.photos);
    const notice = document.querySelector("#draft").content.firstElementChild.cloneNode(true);
    notice.querySelector("button").addEventListener("click", () => clear(form));
    form.prepend(notice);
    for (const details of form.querySelectorAll("details")) {
      details.open ||= [...details.querySelectorAll("[type=text], [type=datetime-local]")].some((input) => input.value);
    }
  }

  async function clear(form) {
    form.reset();
    form.querySelector("[data-draft]")?.remove();
    showPhotos(form, []);
    form.dispatchEvent(new Event("restored"));
    await phoneStore.drafts.remove(idOf(form)).catch(() => {});
  }

  // Returns what resolves once the photos that were just chosen are ready.
  function watch(form) {
    let preparing = restore(form);
    form.addEventListener("input", () => save(form));
    form.addEventListener("change", ({ target }) => {
      if (target.type === "file") preparing = preparing.then(() => addPhotos(form, target));
      else save(form);
    });
    return () => preparing;
  }

  const forget = (form) => phoneStore.drafts.remove(idOf(form));
  return { watch, clear, forget, fieldsOf, photosOf, showPhotos };
})();
