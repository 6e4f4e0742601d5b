// Issues the jobs of the open draft, and amends reports. The server checks that they are the ones shown.

import { draft, send, store } from "./drafts.js";
import { byId, show } from "./regions.js";
import { goTo, startDraft } from "./screens.js";
import { ask } from "./server.js";
import { updateTask } from "./tasks.js";
import { attempt, changed } from "./updating.js";
import { equipment, take, takeSaved, work } from "./work.js";

const PAUSE = 250; // ms after the result, so that the dry run never holds up typing
const panel = byId("issuing");

let latest = 0;
let timer;
let shownFor = ""; // the draft to which the panel belongs
let isIssuing = false;

// The jobs follow the result, which is there or not once it is no longer busy.
export function followResult(isBusy, isThere) {
  const own = ++latest;
  clearTimeout(timer);
  byId("jobs")?.setAttribute("aria-busy", "true");

  if (shownFor !== draft.id || !(isBusy || isThere)) {
    panel.hidden = true;
    panel.replaceChildren();
  }
  if (!isBusy && isThere) timer = setTimeout(() => attempt(() => showJobs(own)), PAUSE);
}

async function showJobs(own) {
  const { id } = draft;
  if (!id || work.task) return;

  const { html } = await ask("jobs", { work });
  if (own !== latest || id !== draft.id) return;

  show({ issuing: html });
  shownFor = id;
  panel.hidden = false;
}

function announce(html) {
  show({ issued: html });
  byId("issued").hidden = false;
  byId("issued").scrollIntoView({ block: "nearest" });
}

// What was offered is kept in the draft first, so that a second try cannot take another number.
async function sign(route, button, section) {
  const fields = [...section.querySelectorAll("input[required]")];
  const empty = fields.find((field) => !field.value.trim());
  if (empty) return void empty.reportValidity();

  if (!work.task) fields.forEach(take);
  store();
  await send();

  const { id } = draft;
  const answer = await ask(route, { work, seen: button.dataset.seen });

  return id === draft.id ? answer : announce(answer.html);
}

async function close() {
  store();
  await send();
  await ask("mark_draft", { id: draft.id, is_issued: true });
}

async function issue(button) {
  const answer = await sign("issue", button, panel);
  if (!answer) return;

  takeSaved(answer.saved);
  if (answer.is_done) await close();

  if (answer.is_done && work.kind === "typed") {
    await startDraft((await ask("measure", { work: equipment() })).work);
  } else {
    changed();
  }

  announce(answer.html);
  byId("issued").querySelector("button")?.focus();
}

async function amend(button) {
  const answer = await sign("amend", button, byId("task"));
  if (!answer) return;

  for (const report of answer.amended) delete work.fields.jobs[report];
  if (answer.is_done) {
    await close();
    await goTo(answer.amended.length === 1 ? `#/reports/${encodeURIComponent(answer.amended[0])}` : "#/reports");
  } else {
    await updateTask();
  }

  announce(answer.html);
}

async function amendFromDraft(report) {
  const readings = structuredClone(work);
  if (work.kind === "typed") await close();

  await startDraft({ ...readings, task: "amend", fields: { jobs: { [report]: "yes" } } });
}

async function once(action, redraw) {
  if (isIssuing) return;

  isIssuing = true;
  await attempt(() => action().catch((refusal) => redraw().finally(() => Promise.reject(refusal))));
  isIssuing = false;
}

document.addEventListener("click", ({ target }) => {
  const button = target.closest("button");

  if (button?.id === "issue") once(() => issue(button), () => showJobs(latest));
  else if (button?.id === "amend") once(() => amend(button), updateTask);
  else if (button?.dataset.amend) attempt(() => amendFromDraft(button.dataset.amend));
});

addEventListener("popstate", () => (byId("issued").hidden = true));
