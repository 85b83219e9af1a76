// What forms gain from a script: suggestions, added rows, and questions that follow from answers.
"use strict";

const TYPING_PAUSE_MS = 150;

function optionOf(found, id) {
  const option = document.createElement("li");
  option.id = id;
  option.role = "option";
  option.dataset.value = found.value;
  option.textContent = found.name;
  option.appendChild(document.createElement("small")).textContent = found.note;
  return option;
}

// Turns a text field into a combobox. Without a signal it stays a field that takes a code.
function makePicker(input) {
  const frame = document.createElement("div");
  const list = document.createElement("ul");
  frame.className = "picking";
  input.replaceWith(frame);
  frame.append(input, list);
  Object.assign(list, { id: `${input.id}-options`, className: "options", role: "listbox" });
  list.ariaLabel = document.body.dataset.suggestions;
  Object.assign(input, { role: "combobox", ariaAutoComplete: "list" });
  input.setAttribute("aria-controls", list.id);
  let timer;

  function show(options) {
    list.replaceChildren(...options);
    list.hidden = !options.length;
    input.ariaExpanded = String(!list.hidden);
    input.removeAttribute("aria-activedescendant");
  }

  async function suggest() {
    const asked = input.value;
    const address = new URL(input.dataset.url, location.href);
    address.searchParams.set("q", asked);
    const narrowing = input.form.elements[input.dataset.within];
    if (narrowing) address.searchParams.set("within", narrowing.value);
    const found = await fetch(address).then((reply) => reply.json()).catch(() => []);
    if (input.value !== asked || document.activeElement !== input) return;
    show(found.map((match, index) => optionOf(match, `${list.id}-${index}`)));
  }

  function choose(option) {
    clearTimeout(timer);
    input.value = option.dataset.value;
    show([]);
    input.dispatchEvent(new Event("change", { bubbles: true }));
  }

  function onKey(event) {
    const options = [...list.children];
    const active = options.findIndex((option) => option.ariaSelected === "true");
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (step && options.length) {
      const next = options.at((Math.max(active, step < 0 ? 0 : -1) + step) % options.length);
      for (const option of options) option.ariaSelected = String(option === next);
      input.setAttribute("aria-activedescendant", next.id);
      next.scrollIntoView({ block: "nearest" });
    } else if (event.key === "Enter" && active >= 0) choose(options[active]);
    else if (event.key === "Escape" && options.length) show([]);
    else return;
    event.preventDefault();
  }

  show([]);
  input.addEventListener("input", () => {
    clearTimeout(timer);
    timer = setTimeout(suggest, TYPING_PAUSE_MS);
  });
  input.addEventListener("click", suggest);
  input.addEventListener("blur", () => show([]));
  input.addEventListener("keydown", onKey);
  list.addEventListener("mousedown", (event) => event.preventDefault()); // keeps the focus
  list.addEventListener("click", (event) => {
    const option = event.target.closest("li");
    if (option) choose(option);
  });
}

function addRow(group) {
  const template = group.querySelector(":scope > template");
  const number = group.querySelectorAll(":scope > .row").length;
  const name = group.dataset.rows;
  template.insertAdjacentHTML("beforebegin", template.innerHTML.replaceAll(`${name}.ROW.`, `${name}.${number}.`));
  enhance(template.previousElementSibling);
  return template.previousElementSibling;
}

// A question, such as "From when?", that shows only once one of the fields it is about is edited.
function askOnEdit(question) {
  const names = question.dataset.askedBy.split(" ");
  question.hidden = true;
  for (const type of ["input", "change"]) {
    question.closest("form").addEventListener(type, ({ target }) => {
      if (names.includes(target.name?.split(".")[0])) question.hidden = false;
    });
  }
}

// In a group of several kinds, such as a law, only the fields of the chosen kind are shown and sent.
function followKind(field) {
  const choice = field.parentElement.querySelector("select");
  const update = () => {
    field.hidden = !field.dataset.variants.split(" ").includes(choice.value);
    for (const input of field.querySelectorAll("[name]")) input.disabled = field.hidden;
  };
  choice.addEventListener("change", update);
  update();
}

// A part marked `data-when="finding=failed type=corrective"` shows, and is sent, while one holds.
function followAnswers(form) {
  const update = () => {
    for (const part of form.querySelectorAll("[data-when]")) {
      const given = new FormData(form);
      const holds = (condition) => given.getAll(condition.split("=")[0]).includes(condition.split("=")[1]);
      part.hidden = !part.dataset.when.split(" ").some(holds) && !part.querySelector(".fault");
      for (const input of part.querySelectorAll("[name]")) input.disabled = Boolean(input.closest("[data-when][hidden]"));
    }
  };
  for (const type of ["change", "restored"]) form.addEventListener(type, update);
  update();
}

function enhance(part) {
  part.querySelectorAll("[data-picker]").forEach(makePicker);
  part.querySelectorAll("[data-asked-by]").forEach(askOnEdit);
  part.querySelectorAll("[data-variants]").forEach(followKind);
  part.querySelectorAll("form:has([data-when])").forEach(followAnswers);
  for (const input of part.querySelectorAll("[data-required] :is([type=radio], textarea)")) input.required = true;
  for (const button of part.querySelectorAll("[data-add-row]")) {
    button.hidden = false;
    button.addEventListener("click", () => {
      addRow(button.closest("[data-rows]")).querySelector("input, select, textarea").focus();
    });
  }
}

enhance(document);
for (const link of document.querySelectorAll("header nav [aria-current]")) {
  link.parentElement.scrollLeft = link.offsetLeft - link.parentElement.clientWidth / 2;
}
