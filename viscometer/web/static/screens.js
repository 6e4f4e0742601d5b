// Which screen is in view: the start, the choice of a sheet, the main flow, or another task.

import { byId } from "./regions.js";
import { ask } from "./server.js";
import { changed, complain, updateForms } from "./updating.js";
import { moveTo, work } from "./work.js";

export { complain };

const SCREENS = ["start", "choose", "flow", "task"];
const REMEMBERED = `${location.pathname} screen`;

export function showScreen(name) {
  for (const id of SCREENS) byId(id).hidden = id !== name;
  byId("home").hidden = name === "start";
  byId("resuming").hidden = !work.sheet;
  sessionStorage.setItem(REMEMBERED, name);

  complain(null);
  if (name === "flow") changed();
  if (name === "choose") updateForms();
  byId(name).querySelector("h1")?.focus();
}

export const goHome = () => showScreen("start");

export function restoreScreen() {
  const name = sessionStorage.getItem(REMEMBERED);
  if (name === "task" || (name === "flow" && work.sheet)) showScreen(name);
}

export function showWork(next) {
  moveTo(next);

  // What is on the screen belongs to the work before, and must not be typed into.
  for (const id of ["readings", "instrument", "needed", "outcome"]) byId(id).replaceChildren();
  delete byId("point").dataset.label;
  showScreen("flow");
}

// The work changes only once the server has taken the files, so a bad one costs nothing.
// If they belong to another task, that task's name is returned.
export async function openNames(names, uploads = work.uploads) {
  const answer = await ask("open", { work: { ...work, uploads }, names });
  if (answer.work) showWork(answer.work);

  return answer.task;
}

export async function useRecord(rig) {
  const { [rig]: _, ...uploads } = work.uploads;
  await openNames([rig], uploads);

  work.edits = {};
  changed();
}
