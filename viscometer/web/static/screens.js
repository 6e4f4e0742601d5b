// Which screen is in view. Each has an address: a draft, the choice of a sheet, or one of the lab's.

import { addressOf, begin, draft, events, leave, load, send } from "./drafts.js";
import { byId, show } from "./regions.js";
import { ask, download } from "./server.js";
import { updateTask } from "./tasks.js";
import { attempt, changed, complain, outdate, updateForms } from "./updating.js";
import { blank, moveTo, work } from "./work.js";

const SCREENS = ["lab", "choose", "flow", "task"];
const OF_FORMS = ["readings", "instrument", "needed", "identity", "form"];
const OF_RESULT = ["outcome", "attention", "plots", "points", "point", "budgets", "command"];
const PAUSE = 150; // ms without typing, before a search

let latest = 0;
let timer;

function showScreen(name) {
  for (const id of SCREENS) byId(id).hidden = id !== name;
  for (const link of document.querySelectorAll("nav a")) {
    const own = link.hash === "#/" ? location.hash.length < 3 : location.hash.startsWith(link.hash);
    link.ariaCurrent = own ? "page" : null;
  }

  complain(null);
}

const focusTitle = () => document.querySelector("main > :not([hidden]) h1")?.focus();

// What is on the screen belongs to the work before, and must not be typed into.
function clearScreens() {
  latest += 1;
  outdate();
  for (const id of ["lab", "task", ...OF_FORMS, ...OF_RESULT]) byId(id).replaceChildren();
  delete byId("point").dataset.label;
}

async function showDraft() {
  clearScreens();
  showScreen(work.task ? "task" : "flow");

  await (work.task ? updateTask() : changed());
  focusTitle();
}

// Draws the lab's screen again, as after a change.
export async function updateLab() {
  const own = ++latest;
  await send();

  const { html } = await ask("screen", { address: location.hash.slice(1) || "/" });
  if (own === latest) show({ lab: html });
}

export async function followAddress() {
  const [, id] = location.hash.match(/^#\/draft\/(\w+)$/) ?? [];

  clearScreens();
  leave();
  showScreen(location.hash === "#/open" ? "choose" : "lab");
  if (id) return (await load(id)) && showDraft();

  await (location.hash === "#/open" ? updateForms() : updateLab());
  focusTitle();
}

export function goTo(address) {
  if (address !== location.hash) history.pushState(null, "", address);

  return followAddress();
}

export function startDraft(next) {
  begin(next);

  return showDraft();
}

// A rig or a record joins the open draft. Anything else starts a new one, in which nothing of the
// open one remains. The server looks at the files first, so a bad one costs nothing.
export async function openNames(names, uploads = {}) {
  const joins = draft.id && names.every((name) => /\.toml$/i.test(name));
  const before = joins ? work : blank();

  const asked = { ...before, uploads: { ...before.uploads, ...uploads } };
  const answer = await ask("open", { work: asked, names });

  if (answer.task) return startDraft({ task: answer.task, uploads });
  if (!joins) return startDraft(answer.work);

  moveTo(answer.work);
  return showDraft();
}

// A button with data-act posts its data-with to that route. With data-save-as it downloads the
// answer. Otherwise that is an address, the work of a new draft, or nothing.
export async function act({ act: route, with: sent = "{}", saveAs }) {
  if (saveAs) return download(JSON.parse(sent), saveAs, route);

  const answer = await ask(route, JSON.parse(sent));
  if (answer.work) return startDraft(answer.work);
  if (answer.address) history.replaceState(null, "", answer.address);

  return updateLab();
}

// The fields of a form with data-search stand in the address.
byId("lab").addEventListener("input", ({ target }) => {
  if (!target.form?.matches("[data-search]")) return;

  const filled = [...new FormData(target.form)].filter(([, text]) => text);
  history.replaceState(null, "", `${location.hash.split("?")[0]}?${new URLSearchParams(filled)}`);

  clearTimeout(timer);
  timer = setTimeout(() => attempt(() => updateLab().then(() => complain(null))), PAUSE);
});

addEventListener("popstate", () => attempt(followAddress));

events.addEventListener("reconnected", () => {
  complain(null);
  if (location.hash === addressOf(draft.id)) attempt(work.task ? updateTask : changed);
});
