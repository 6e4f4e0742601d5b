// Keeps the page in step with the work. Nothing of an older state can be shown as current or saved.

import { byId, make, show } from "./regions.js";
import { ask } from "./server.js";
import { store, work } from "./work.js";

const PAUSE = 80; // ms after a keystroke

let version = 0;
let ticket = "";
let timer;

export const asked = (more) => ({ work, result: ticket, ...more });

export function complain(refusal) {
  byId("complaint").textContent = refusal?.message ?? "";
  byId("complaint").hidden = !refusal;
  if (refusal) byId("complaint").scrollIntoView({ block: "nearest" });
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
  ({ regions, refusal }) => {
    if (refusal) complain(refusal);
    show(regions);
    markWrongFields();
  },
);

const updateResult = latest(
  async () => {
    const answer = await ask("result", asked());
    ticket = answer.result ?? "";
    return answer;
  },
  ({ regions, refusal }) => {
    if (refusal) ticket = "";
    show({ outcome: "", switches: "", command: "", ...regions });
    if (refusal) {
      const textContent = refusal.message;
      byId("outcome").append(make("p", { className: "error message", textContent }));
    }

    makePointsButtons();
    markWrongFields();
    setBusy(false);
    return Promise.all([showPart("plots"), showPoint(byId("point").dataset.label)]);
  },
);

async function showPart(id, more) {
  const own = version;
  const answer = ticket ? await ask(id, asked(more)).catch(() => ({})) : {};
  if (own !== version) return;

  show({ [id]: "", ...answer.regions });
  byId(id).ariaBusy = false;
}

export function showPoint(label) {
  if (label === undefined) return show({ point: "" });

  byId("point").dataset.label = label;
  return showPart("point", { names: [label] });
}

function makePointsButtons() {
  for (const cell of document.querySelectorAll('#points td[data-label="point"]')) {
    const button = make("button", { className: "quiet", textContent: cell.textContent });
    button.dataset.point = cell.textContent;
    button.ariaLabel = `Budget of point ${cell.textContent}`;
    cell.replaceChildren(button);
  }
}

// A problem with the rig has the key of one field, or of a whole table.
function markWrongFields() {
  const keys = JSON.parse(byId("outcome").querySelector("[data-keys]")?.dataset.keys ?? "[]");

  for (const field of byId("form").querySelectorAll(".field")) {
    const { key } = field.dataset;
    const table = key.slice(0, key.lastIndexOf("."));

    field.classList.toggle("wrong", keys.includes(key) || keys.includes(table));
  }
  for (const fold of byId("form").querySelectorAll("details:has(.wrong)")) fold.open = true;
}

function offerResult(isThere) {
  for (const button of document.querySelectorAll("[data-needs-result]")) button.disabled = !isThere;
}

// The name under which a rig is saved follows the rig, so that it never replaces another by chance.
function followRig() {
  const name = work.rig && !work.rig.startsWith("built-in/") ? work.rig : "rig.toml";
  const field = byId("rig-name");

  if (field.defaultValue !== name) field.value = field.defaultValue = name;
}

function setBusy(isBusy) {
  const slower = isBusy ? ["plots", "point"] : [];
  for (const id of ["outcome", "command", ...slower]) byId(id).ariaBusy = isBusy;
  offerResult(!isBusy && ticket);

  const link = make("a", { href: "#step-4", textContent: "step 4" });
  const isReady = ticket || !byId("outcome").querySelector(".message");
  const words = isReady ? "The results are in " : "There is no result yet. To see why, go to ";
  byId("status").replaceChildren(...(isBusy ? ["Calculating…"] : [words, link, "."]));
}

export function changed({ afterPause = false } = {}) {
  version += 1;
  store();

  for (const part of document.querySelectorAll("[data-for]")) {
    part.hidden = !work.sheet || !part.dataset.for.split(" ").includes(work.kind);
  }
  followRig();

  if (!work.sheet) {
    byId("status").textContent = work.rig && `The rig is ${work.rig}. Now choose a sheet.`;
    updateForms();
    return;
  }

  show({ simulation: "" });
  byId("saved").className = byId("saved").textContent = "";
  byId("running").hidden = true;
  setBusy(true);

  clearTimeout(timer);
  timer = setTimeout(() => [updateResult(), updateForms()], afterPause ? PAUSE : 0);
}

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
