// What the user does, and what follows from it.

import { send } from "./drafts.js";
import { watchDragging } from "./grid.js";
import { foldValues, goTo, placeOf } from "./places.js";
import { byId } from "./regions.js";
import { act, followAddress, goTo as goToAddress, openNames, startDraft } from "./screens.js";
import { ask, download, upload } from "./server.js";
import { addFiles } from "./tasks.js";
import "./typed.js";
import { asked, attempt, changed, complain, showBudgets, showPoint, simulate, takeDropped, updateForms } from "./updating.js";
import { discardEdits, equipment, merge, moveTo, take, takeAnotherRig, takeSaved, work } from "./work.js";

const DOWNLOADS = { "test-report": "-test-report.html", ".html": "-report.html", readings: ".csv" };

async function uploadAll(chosen) {
  const files = {};
  for (const file of chosen) {
    files[file.name] = await upload(file);
    takeDropped(files[file.name], file);
  }

  return files;
}

// The mended file takes the place of its copy, and all that was typed for it stays.
async function readAgain(chosen) {
  if (chosen[0]?.name !== work.sheet) return openFiles(chosen);

  Object.assign(work.uploads, await uploadAll(chosen));
  complain(null);
  changed();
}

async function openFiles(chosen) {
  const files = await uploadAll(chosen);
  if (!chosen.length) return;

  return work.task ? addFiles(files) : openNames(Object.keys(files), files);
}

function openPasted() {
  const file = new File([byId("pasted").value], "pasted.tsv");

  return openFiles([file]).then(() => (byId("pasted").value = ""));
}

// `picked` holds the rig that the user has picked, and how its readings are typed.
async function measure(picked = {}) {
  await startDraft((await ask("measure", { work: picked })).work);
  await typeFirstCell();
}

async function measureNamed() {
  const name = byId("first-sample").value;
  await measure({ ...byId("first-rig").selectedOptions[0].dataset });

  const [first, second] = byId("readings").querySelectorAll("input");
  if (!first) return;

  first.value = name;
  first.dispatchEvent(new Event("input", { bubbles: true }));
  second.focus();
}

async function typeFirstCell() {
  await updateForms();
  if (!document.activeElement.matches("input, select")) {
    (byId("readings").querySelector("input") ?? byId("rig")).focus();
  }
}

// The control that made the change goes away, so the focus moves to what it changed.
function decide(change) {
  change();
  changed();
  byId("result-title").focus();
}

function showRows(line) {
  work.line = line;
  return updateForms();
}

async function showPlace(problem) {
  const line = Number(problem.dataset.atLine);
  if (!placeOf(problem) && line) await showRows(Math.max(1, line - 5));

  goTo(placeOf(problem) || byId("more"));
}

function mayReplace(name) {
  const dialog = byId("replace");
  byId("replace-words").textContent = `${name} is in the folder already. Shall it be replaced?`;
  dialog.returnValue = "";
  dialog.showModal();

  return new Promise((resolve) => (dialog.onclose = () => resolve(dialog.returnValue)));
}

function askForName(question) {
  const dialog = byId("naming");
  byId("naming-words").textContent = question;
  byId("new-name").value = dialog.returnValue = "";
  dialog.showModal();

  return new Promise((resolve) => (dialog.onclose = () => resolve(dialog.returnValue)));
}

function say(className, textContent) {
  Object.assign(byId("saved"), { className, textContent });
}

async function save() {
  const request = { work, names: [byId("rig-name").value] };

  let answer = await ask("save", request);
  while (answer.question) {
    const name = await askForName(answer.question);
    if (!name) return say("note", "Nothing was saved.");

    // Reports call a new viscometer by that name too.
    const edits = work.rig ? work.edits : { ...work.edits, name: { value: name } };
    Object.assign(request, { work: { ...work, edits }, names: work.rig ? [name] : [] });
    answer = await ask("save", request);
  }
  if (answer.exists && (await mayReplace(answer.exists))) {
    answer = await ask("save", { ...request, replace: true });
  }
  if (!answer.work) return say("note", 'Nothing was saved. You can give another name under "More".');

  takeSaved(answer.work);
  changed();
  say("note", `The viscometer is saved as "${work.rig.replace(/\.toml$/i, "")}".`);
}

// A new viscometer is saved on the way, so that it is there tomorrow too.
async function nextSample() {
  if (!work.rig) await save();
  const said = byId("saved").textContent;

  await measure(equipment());
  say("note", said);
}

// The product is a draft of its own, which starts with the sample's name and coefficient.
async function beginProduct(sample) {
  if (!work.rig || work.rig.startsWith("built-in/") || work.rig in work.uploads) {
    throw new Error("A product belongs to a viscometer in the folder. Save the viscometer first.");
  }

  const next = (await ask("begin_change", { rig: work.rig, key: "product", action: "add" })).work;
  next.fields["entry.name"] = { value: sample };
  next.fields["entry.temperature_coefficient"] = work.edits[`samples.${sample}.temperature_coefficient`] ?? {};

  return startDraft(next);
}

function askForReason(label) {
  byId("excluding").dataset.label = label;
  byId("reason-words").textContent = `Why is point ${label} excluded?`;
  byId("reason").value = "";
  byId("excluding").showModal();
}

function downloadAs(what) {
  const named = work.kind === "typed" && what !== "readings" && work.rows[0]?.sample?.trim();
  const stem = named || work.sheet.split("/").at(-1).replace(/\.[^.]*$/, "");

  return download(asked({ names: [what] }), stem + (DOWNLOADS[what] ?? `-result${what}`));
}

// By a button's id, or by one of its data attributes
const ACTIONS = {
  act,
  measure: () => measure(),
  reduce: () => goToAddress("#/open"),
  task: (data) => startDraft({ task: data.task }),
  open: (data) => openNames([data.open]),
  "open-picked": () => openNames([byId("pick").value]),
  "open-pasted": openPasted,
  lineFrom: (data) => showRows(Number(data.lineFrom)),
  go: (_, button) => showPlace(button.closest(".problem")),
  same: () => decide(() => (work.is_unconfirmed = false)),
  another: () => decide(takeAnotherRig),
  discard: () => decide(discardEdits),
  "read-again": () => byId("mended").click(),
  unsolve: () => decide(() => (work.solve = [])),
  exclude: (data) => askForReason(data.exclude || byId("chosen-point").value),
  include: (data) => decide(() => delete work.exclude[data.include]),
  budget: () => showPoint(byId("chosen-point").value).then(() => goTo(byId("point"))),
  simulate,
  stop: () => changed(),
  save,
  next: nextSample,
  product: (data) => beginProduct(data.product),
  download: (data) => downloadAs(data.download),
};

// A remedy's form holds its change to the work, and the place in it for what the user typed.
function takeRemedy(form) {
  const change = JSON.parse(form.dataset.change);
  const [group, key, part] = JSON.parse(form.dataset.place);
  if (part) change[group][key][part] = form.querySelector("input, select").value;

  decide(() => merge(change));
}

function submitted(form) {
  const dialog = form.closest("dialog");

  if (dialog?.id === "naming") {
    dialog.close(byId("new-name").value.trim());
  } else if (dialog) {
    dialog.close();
    decide(() => merge({ exclude: { [dialog.dataset.label]: byId("reason").value } }));
  } else if (form.id === "starting") {
    attempt(measureNamed);
  } else if (form.dataset.change) {
    takeRemedy(form);
  } else if (form.id === "adding") {
    merge({ units: { [byId("further-column").value]: "" } });
    changed();
  }
}

// The other tasks see to their own section.
function listen(type, react) {
  document.addEventListener(type, (event) => event.target.closest("#task") || react(event));
}

listen("click", ({ target }) => {
  const button = target.closest("button");
  if (!button || (button.form && button.type === "submit")) return;

  const names = [button.id, ...Object.keys(button.dataset)];
  const name = names.find((each) => Object.hasOwn(ACTIONS, each));
  if (name) attempt(() => ACTIONS[name](button.dataset, button));
  else button.closest("dialog")?.close(button.value);
});

listen("click", foldValues);
listen("keyup", (event) => event.key === "Tab" && foldValues(event));

const isOfPoints = ({ target }) => target.id === "each-point";
byId("points").addEventListener("toggle", (event) => isOfPoints(event) && showBudgets(), true);

listen("submit", (event) => {
  event.preventDefault();
  submitted(event.target);
});

listen("input", ({ target }) => {
  if (!target.closest("#lab") && take(target)) changed({ afterPause: target.type === "text" });
});

for (const [id, open] of Object.entries({ file: openFiles, mended: readAgain })) {
  byId(id).addEventListener("change", ({ target }) => {
    const files = [...target.files];
    target.value = "";
    attempt(() => open(files));
  });
}

for (const type of ["dragover", "dragleave", "drop"]) {
  document.addEventListener(type, (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;

    event.preventDefault();
    document.body.classList.toggle("dragging", type === "dragover");
    if (type === "drop") attempt(() => openFiles([...event.dataTransfer.files]));
  });
}

watchDragging((cells) => {
  if (work.kind !== "run") return;

  moveTo({ cells });
  changed();
});

attempt(() => send().then(followAddress));
