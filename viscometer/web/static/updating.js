// Keeps the page in step with the work. Nothing of an older state can be shown as current or saved.

import { store } from "./drafts.js";
import { followResult } from "./issuing.js";
import { markProblems } from "./places.js";
import { byId, make, show } from "./regions.js";
import { ask } from "./server.js";
import { hasEdits, work } from "./work.js";

const PAUSE = 80; // ms after a keystroke
const WATCH = 1500; // ms between two looks at the files

let version = 0;
let ticket = "";
let timer;
let shownRig = {}; // the name and the text of the rig whose values are in the form

// The files that were dropped into this tab, by their checksums
const dropped = new Map();
const outdated = new Set();

export const asked = (more) => ({ work, result: ticket, ...more });

export function complain(refusal) {
  byId("complaint").textContent = refusal?.message ?? "";
  byId("complaint").hidden = !refusal;
  if (refusal) byId("complaint").scrollIntoView({ block: "nearest" });
}

export async function attempt(action) {
  try {
    await action();
  } catch (refusal) {
    complain(refusal);
    if (refusal.status === 410 && !work.task) changed();
  }
}

// No answer that is on its way may be shown.
export function outdate() {
  version += 1;
  clearTimeout(timer);
}

// One request of a kind at a time. If the work changes meanwhile, its answer is dropped.
function latest(request, use) {
  let running = null;

  async function run() {
    try {
      for (;;) {
        const own = version;
        const answer = await request().catch((refusal) => ({ refusal }));
        if (own === version) return use(answer);
      }
    } finally {
      running = null;
    }
  }

  return () => (running ??= run());
}

export const updateForms = latest(
  () => ask("forms", { work }),
  ({ regions, rig, refusal }) => {
    if (refusal) complain(refusal);
    shownRig = { name: work.rig, text: rig };
    show(regions);
    followRig();
    markProblems();
  },
);

const updateResult = latest(
  async () => {
    const stale = Object.keys(work.uploads).find((name) => outdated.has(work.uploads[name]));
    if (stale) throw new Error(`${stale} has changed since it was opened. Read the file again.`);

    const answer = await ask("result", asked());
    ticket = answer.result ?? "";
    return answer;
  },
  ({ regions, refusal }) => {
    if (refusal) ticket = "";
    show({ outcome: "", attention: "", points: "", command: "", ...regions });
    if (refusal) {
      const textContent = refusal.message;
      byId("outcome").append(make("p", { className: "error message", textContent }));
    }

    markProblems();
    setBusy(false);
    return Promise.all([showPart("plots"), showBudgets(), showPoint(byId("point").dataset.label)]);
  },
);

async function showPart(id, more) {
  if (byId("outcome").ariaBusy === "true") return; // It is asked for when the result arrives.

  const own = version;
  const answer = ticket ? await ask(id, asked(more)).catch(() => ({})) : {};
  if (own !== version) return;

  show({ [id]: "", ...answer.regions });
  byId(id).ariaBusy = false;
}

// They take long for a long sheet, so they are asked for only while they are in view.
export function showBudgets() {
  byId("budgets").hidden = !byId("each-point")?.open;

  return byId("budgets").hidden ? show({ budgets: "" }) : showPart("budgets");
}

export function showPoint(label) {
  if (label === undefined) {
    byId("point").ariaBusy = false;
    return show({ point: "" });
  }

  byId("point").dataset.label = label;
  return showPart("point", { names: [label] });
}

function offerResult(isThere) {
  for (const button of document.querySelectorAll("[data-needs-result]")) button.disabled = !isThere;
}

// The name under which a rig is saved follows the rig, so that it never replaces another by chance.
function followRig() {
  const name = work.rig.startsWith("built-in/") ? "" : work.rig;
  const field = byId("rig-name");

  if (field.defaultValue !== name) field.value = field.defaultValue = name;
}

function setBusy(isBusy) {
  const slower = isBusy ? ["plots", "point", "budgets"] : [];
  for (const id of ["outcome", "attention", "command", ...slower]) byId(id).ariaBusy = isBusy;
  offerResult(!isBusy && ticket);
  followResult(isBusy, Boolean(ticket));
}

export function changed({ afterPause = false } = {}) {
  outdate();
  if (!hasEdits()) work.rig_before = "";
  else if (shownRig.name === work.rig) work.rig_before ||= shownRig.text ?? "";
  store();

  for (const part of document.querySelectorAll("[data-for]")) {
    part.hidden = !part.dataset.for.split(" ").includes(work.kind);
  }

  byId("title").textContent = work.kind === "typed" ? "Measure a sample" : "Reduce a sheet";
  const rig = work.rig.replace(/\.toml$/i, "").replace(/^built-in\/(calibration\/)?/, "the example's ");
  byId("result-title").textContent = work.kind === "swing" || !work.method ? "Result" : `Result on ${rig || "a new viscometer"}`;
  const isChanged = hasEdits() || Object.keys(work.columns).length > 0;
  byId("save").hidden = work.rig ? !isChanged : work.kind === "typed";
  byId("next").textContent = work.rig ? "Next sample" : "Save the viscometer, next sample";
  byId("combine").checked = Boolean(work.combine);
  for (const id of ["at", "unit"]) if (byId(id).value !== work[id]) byId(id).value = work[id];

  show({ simulation: "" });
  byId("saved").className = byId("saved").textContent = "";
  byId("running").hidden = true;
  setBusy(true);

  timer = setTimeout(() => [updateResult(), updateForms()], afterPause ? PAUSE : 0);
}

// A browser refuses to read a dropped file once it has changed on disk.
async function isUnreadable(digest) {
  const reading = dropped.get(digest)?.slice(0, 1).arrayBuffer();

  return reading?.then(() => false, (error) => error.name === "NotReadableError");
}

export function takeDropped(digest, file) {
  dropped.set(digest, file);
  outdated.delete(digest);
}

// A result follows the files that it was made from. The server forgets it when one of them changes.
async function watchFiles() {
  if (document.hidden || byId("flow").hidden || byId("outcome").ariaBusy === "true") return;

  const [own, known] = [version, outdated.size];
  for (const digest of Object.values(work.uploads)) if (await isUnreadable(digest)) outdated.add(digest);

  const answer = ticket && (await ask("progress", { result: ticket }).catch((refusal) => refusal));
  if (outdated.size > known ? !byId("flow").hidden : own === version && answer.status === 410) changed();
}

setInterval(watchFiles, WATCH);

// Without a result, the user may have left to mend what kept it back.
addEventListener("focus", () => (ticket || byId("flow").hidden ? watchFiles() : changed()));

export async function simulate() {
  const own = version;
  const look = async () => {
    const { words, share } = await ask("progress", asked()).catch(() => ({}));
    if (words) [byId("progress-words").textContent, byId("progress").value] = [words, share];
  };

  byId("progress-words").textContent = "Starting…";
  byId("running").hidden = false;
  offerResult(false);
  const watch = setInterval(look, 300);

  const answer = await ask("simulate", asked()).catch((refusal) => ({ refusal }));
  clearInterval(watch);
  if (own !== version) return;

  byId("running").hidden = true;
  if (answer.refusal) {
    changed();
    complain(answer.refusal);
  } else {
    show(answer.regions);
    setBusy(false);
  }
}
