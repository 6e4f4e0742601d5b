// The page's other tasks. The server draws each screen from all that was dropped, typed and chosen.

import { store } from "./drafts.js";
import { byId, make, show } from "./regions.js";
import { startDraft } from "./screens.js";
import { ask, download, upload } from "./server.js";
import { complain } from "./updating.js";
import { work } from "./work.js";

const PAUSE = 200; // ms without typing
const section = byId("task");

let latest = 0;
let timer;

document.head.append(make("link", { rel: "stylesheet", href: "static/tasks.css" }));

// A record is a piece of work of its own. Other files join the open one.
export async function addFiles(files) {
  if (Object.keys(files).some((file) => /\.toml$/i.test(file)) && Object.keys(work.fields).length) {
    return startDraft({ task: work.task, uploads: { ...work.uploads, ...files } });
  }

  // What was dropped last is what the user means.
  for (const file of Object.keys(files)) delete work.uploads[file];
  Object.assign(work.uploads, files);
  delete work.fields.choice?.result;
  delete work.fields.file;

  return updateTask();
}

export async function updateTask() {
  const own = outdate();
  const shown = work.fields;

  const { html } = await ask("task", { work });
  if (own !== latest || shown !== work.fields) return;

  show({ task: html });
  complain(null);
}

// The result on the screen is outdated until the server has answered, and cannot be saved.
function outdate() {
  store();
  byId("task-results")?.setAttribute("aria-busy", "true");
  for (const button of section.querySelectorAll("[data-do]")) button.disabled = true;

  return ++latest;
}

function take(input) {
  const { key } = input.closest("[data-key]").dataset;
  const value = input.type === "checkbox" ? (input.checked ? "yes" : "") : input.value;

  // A quantity is sent whole, as it stands on the screen.
  const parts = input.closest("[data-group]")?.querySelectorAll("[name]") ?? [];
  const shown = Object.fromEntries([...parts].map((part) => [part.name, part.value]));
  work.fields[key] = { ...work.fields[key], ...shown, [input.name]: value };
}

function mayReplace(what) {
  const dialog = byId("replace");
  byId("replace-words").textContent = `This is there already: ${what}. Shall it be replaced?`;
  dialog.returnValue = "";
  dialog.showModal();

  return new Promise((resolve) => (dialog.onclose = () => resolve(dialog.returnValue)));
}

async function save(button) {
  let saved = await ask("save_record", { work });
  if (saved.exists && (await mayReplace(saved.exists))) {
    saved = await ask("save_record", { work, replace: true });
  }
  if (saved.exists) return byId("task-saved").replaceChildren("Nothing was saved.");

  // Further changes correct this record, unless its serial number or its date is changed.
  work.fields.choice = { ...work.fields.choice, saved: saved.name, name: "", slot: saved.slot };
  store();

  const where = saved.rig ? ", and put into the rig" : "";
  byId("task-saved").replaceChildren(`Saved as ${saved.name}${where}.`);
  if (!saved.rig) return;

  const onclick = async () => startDraft((await ask("open", { names: [saved.rig] })).work);
  const next = make("button", { textContent: "Measure a sample with it", onclick });
  byId("task-saved").append(next);
  next.focus();
  button.disabled = true;
}

function report({ dataset }) {
  const stem = dataset.name.split("/").at(-1).replace(/\.[^.]*$/, "");
  const asked = { work, report: dataset.report };

  return download(asked, `${stem}-${dataset.report}-report.html`, "stored_report");
}

const file = ({ dataset: { suffix } }) => download({ work, suffix }, work.task + suffix, "task_file");

async function openFiles(input) {
  const files = {};
  for (const file of [...input.files]) files[file.name] = await upload(file);
  input.value = "";

  if (Object.keys(files).length) await addFiles(files);
}

section.addEventListener("input", ({ target }) => {
  if (target.type === "file") return openFiles(target).catch(complain);

  if (target.name === "kind" && Object.keys(work.fields).some((key) => key !== "choice")) {
    return startDraft({ task: work.task, fields: { choice: { kind: target.value } } }).catch(complain);
  }

  take(target);
  outdate();
  clearTimeout(timer);
  timer = setTimeout(() => work.task && updateTask().catch(complain), target.type === "text" ? PAUSE : 0);
});

section.addEventListener("click", ({ target }) => {
  const button = target.closest("[data-do]");
  if (button) ({ file, save, report })[button.dataset.do](button).catch(complain);
});
