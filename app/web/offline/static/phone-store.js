// What the phone holds across pages and restarts: unsent forms and drafts, with their photos.
"use strict";

const phoneStore = (() => {
  const finished = (request, event = "success") => new Promise((resolve, reject) => {
    request.addEventListener(event, () => resolve(request.result));
    for (const failure of ["error", "abort"]) request.addEventListener(failure, () => reject(request.error));
  });
  let opening;

  function open() {
    const request = indexedDB.open(`cadenza ${document.body.dataset.url}`, 1);
    request.addEventListener("upgradeneeded", () => {
      for (const name of ["outbox", "drafts"]) request.result.createObjectStore(name, { keyPath: "id" });
    });
    return finished(request);
  }

  async function run(name, mode, act) {
    const transaction = (await (opening ??= open())).transaction(name, mode, { durability: "strict" });
    const request = act(transaction.objectStore(name));
    await finished(transaction, "complete");
    return request.result;
  }

  const shelf = (name) => ({
    all: () => run(name, "readonly", (store) => store.getAll()),
    get: (id) => run(name, "readonly", (store) => store.get(id)),
    put: (item) => run(name, "readwrite", (store) => store.put(item)),
    remove: (id) => run(name, "readwrite", (store) => store.delete(id)),
  });
  return { outbox: shelf("outbox"), drafts: shelf("drafts") };
})();
