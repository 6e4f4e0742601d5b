// The page's other tasks. The server draws each screen from all that was dropped, typed and chosen.

import { byId, make, show } from "./regions.js";
import { complain, useRecord } from "./screens.js";
import { ask, download, upload } from "./server.js";

const PAUSE = 200; // ms without typing
const section = byId("task");

const REMEMBERED = `${location.pathname} task`;

let task = JSON.parse(sessionStorage.getItem(REMEMBERED)) ?? { name: "", uploads: {}, fields: {} };
let latest = 0;
let timer;

document.head.append(make("link", { rel: "stylesheet", href: "static/tasks.css" }));

export async function openTask(files, name = task.name) {
  const isFresh = name !== task.name || !Object.keys(files).length;
  const hasRecord = Object.keys(files).some((file) => /\.toml$/i.test(file));
  if (isFresh || hasRecord) task = { name, uploads: isFresh ? {} : task.uploads, fields: {} };
  if (isFresh) section.replaceChildren();

  // What was dropped last is what the user means.
  for (const file of Object.keys(files)) delete task.uploads[file];
  Object.assign(task.uploads, files);
  delete task.fields.choice?.result;
  delete task.fields.file;

  await updateTask();
  if (isFresh) section.querySelector("h1")?.focus();
}

export async function updateTask() {
  const own = outdate();

  const { html } = await ask("task", task);
  if (own !== latest) return;

  show({ task: html });
  complain(null);
}

// The result on the screen is outdated until the server has answered, and cannot be saved.
function outdate() {
  sessionStorage.setItem(REMEMBERED, JSON.stringify(task));
  byId("task-results")?.setAttribute("aria-busy", "true");
  for (const button of section.querySelectorAll("[data-do]")) button.disabled = true;

  return ++latest;
}

function take(input) {
  const { key } = input.closest("[data-key]").dataset;
  const value = input.type === "checkbox" ? (input.checked ? "yes" : "") : input.value;

  if (key === "choice" && input.name === "kind") task = { name: task.name, uploads: {}, fields: {} };

  // A quantity is sent whole, as it stands on the screen.
  const parts = input.closest("[data-group]")?.querySelectorAll("[name]") ?? [];
  const shown = Object.fromEntries([...parts].map((part) => [part.name, part.value]));
  task.fields[key] = { ...task.fields[key], ...shown, [input.name]: value };
}

function mayReplace(what) {
  const dialog = byId("replace");
  byId("replace-words").textContent = `This is there already: ${what}. Shall it be replaced?`;
  dialog.returnValue = "";
  dialog.showModal();

  return new Promise((resolve) => (dialog.onclose = () => resolve(dialog.returnValue)));
}

async function save(button) {
  let saved = await ask("save_record", task);
  if (saved.exists && (await mayReplace(saved.exists))) {
    saved = await ask("save_record", { ...task, replace: true });
  }
  if (saved.exists) return byId("task-saved").replaceChildren("Nothing was saved.");

  // Further changes belong to the same record and the same place.
  task.fields.choice = { ...task.fields.choice, name: saved.name, slot: saved.slot };
  sessionStorage.setItem(REMEMBERED, JSON.stringify(task));

  const where = saved.rig ? ", and put into the rig" : "";
  byId("task-saved").replaceChildren(`Saved as ${saved.name}${where}.`);
  if (!saved.rig) return;

  const onclick = () => useRecord(saved.rig).then(() => byId("measure").click(), complain);
  const next = make("button", { textContent: "Measure a sample with it", onclick });
  byId("task-saved").append(next);
  next.focus();
  button.disabled = true;
}

function report({ dataset }) {
  const stem = dataset.name.split("/").at(-1).replace(/\.[^.]*$/, "");
  const asked = { ...task, report: dataset.report };

  return download(asked, `${stem}-${dataset.report}-report.html`, "stored_report");
}

async function openFiles(input) {
  const files = {};
  for (const file of [...input.files]) files[file.name] = await upload(file);
  input.value = "";

  if (Object.keys(files).length) await openTask(files);
}

section.addEventListener("input", ({ target }) => {
  if (target.type === "file") return openFiles(target).catch(complain);

  take(target);
  outdate();
  clearTimeout(timer);
  timer = setTimeout(() => updateTask().catch(complain), target.type === "text" ? PAUSE : 0);
});

section.addEventListener("click", ({ target }) => {
  const button = target.closest("[data-do]");
  if (button) ({ save, report })[button.dataset.do](button).catch(complain);
});
