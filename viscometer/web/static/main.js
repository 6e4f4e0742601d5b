// What the user does, and what follows from it.

import { pointAt, watchDragging } from "./grid.js";
import { byId } from "./regions.js";
import { ask, download, upload } from "./server.js";
import { goHome, showScreen } from "./screens.js";
import { openTask } from "./tasks.js";
import { asked, changed, complain, showPoint, simulate, updateForms } from "./updating.js";
import { decline, moveTo, take, work } from "./work.js";

// The work changes only once the server has taken the files, so a bad one costs nothing.
async function open(names, uploads = work.uploads) {
  const answer = await ask("open", { work: { ...work, uploads }, names });
  complain(null);

  // A field that kept the focus would go on showing what was typed for the sheet before.
  document.activeElement.blur();
  moveTo(answer.work);

  delete byId("point").dataset.label;
  changed();

  await updateForms();
  const heading = byId(work.kind === "record" ? "step-4" : "step-2");
  if (document.activeElement === document.body) heading.focus();
  heading.scrollIntoView();
}

async function openFiles(files) {
  const uploads = { ...work.uploads };
  for (const file of files) uploads[file.name] = await upload(file);

  if (files.length) await open(files.map((file) => file.name), uploads);
}

// A dropped file hides the folder's file of the same name, until that one is picked.
function openPicked() {
  const [option] = byId("pick").selectedOptions;
  const uploads = { ...work.uploads };
  if (!("dropped" in option.dataset)) delete uploads[option.value];

  return open([option.value], uploads);
}

function set(values) {
  Object.assign(work, values);
  changed();
}

async function goTo(line, column) {
  if (pointAt(line, column)) return;

  await showRows(Math.max(1, line - 5));
  pointAt(line, column);
}

function showRows(line) {
  work.line = line;
  return updateForms();
}

function mayReplace(name) {
  const dialog = byId("replace");
  byId("replace-words").textContent = `${name} is in the folder already. Shall it be replaced?`;
  dialog.returnValue = "";
  dialog.showModal();

  return new Promise((resolve) => (dialog.onclose = () => resolve(dialog.returnValue)));
}

async function save() {
  const names = [byId("rig-name").value];
  const request = { work, names, keep_constants: byId("keep-constants").checked };
  const say = (className, textContent) => Object.assign(byId("saved"), { className, textContent });
  say("", "");

  try {
    let answer = await ask("save", request);
    if (answer.exists && (await mayReplace(answer.exists))) {
      answer = await ask("save", { ...request, replace: true });
    }
    if (!answer.work) return say("note", "Nothing was saved.");

    set(answer.work);
    say("note", `Saved as ${work.rig}.`);
  } catch (refusal) {
    say("error lines", refusal.message);
  }
}

function downloadAs(suffix) {
  const stem = work.sheet.split("/").at(-1).replace(/\.[^.]*$/, "");
  const what = suffix === ".html" ? "report" : "result";

  return download(asked({ names: [suffix] }), `${stem}-${what}${suffix}`);
}

// By a button's id, or by one of its data attributes
const ACTIONS = {
  "open-picked": openPicked,
  "open-pasted": () => openFiles([new File([byId("pasted").value], "pasted.tsv")]),
  simulate,
  home: goHome,
  task: (data) => [showScreen("task"), openTask(data.task, {})],
  stop: () => changed(),
  save,
  discard: () => set({ edits: {}, switches: {} }),
  open: (data) => open([data.open]),
  cells: (data) => set({ cells: data.cells }),
  lineFrom: (data) => showRows(Number(data.lineFrom)),
  goLine: (data) => goTo(Number(data.goLine), data.goColumn ? Number(data.goColumn) : null),
  point: (data) => showPoint(data.point).then(() => byId("point").focus()),
  decline: (data) => [decline(data.decline), changed()],
  download: (data) => downloadAs(data.download),
};

async function attempt(action) {
  try {
    await action();
  } catch (refusal) {
    complain(refusal);
    if (refusal.status === 410) changed();
  }
}

document.addEventListener("click", (event) => {
  const button = event.target.closest("button");
  if (!button || button.closest("#task")) return;

  const names = [button.id, ...Object.keys(button.dataset)];
  const name = names.find((each) => Object.hasOwn(ACTIONS, each));
  if (name) attempt(() => ACTIONS[name](button.dataset));
  else button.closest("dialog")?.close(button.value);
});

document.addEventListener("input", ({ target }) => {
  if (!target.closest("#task") && take(target)) changed({ afterPause: target.type === "text" });
});

byId("file").addEventListener("change", ({ target }) => {
  const files = [...target.files];
  target.value = "";
  attempt(() => openFiles(files));
});

for (const type of ["dragover", "dragleave", "drop"]) {
  document.addEventListener(type, (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;

    event.preventDefault();
    document.body.classList.toggle("dragging", type === "dragover");
    if (type === "drop") attempt(() => openFiles([...event.dataTransfer.files]));
  });
}

watchDragging((cells) => work.kind === "run" && set({ cells }));

byId("combine").checked = Boolean(work.combine);
for (const id of ["at", "unit"]) byId(id).value = work[id];
changed();
