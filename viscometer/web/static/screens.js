// Which screen is in view: the start, the main flow, or one of the other tasks.

import { byId } from "./regions.js";
import { ask } from "./server.js";
import { changed, complain } from "./updating.js";
import { moveTo, work } from "./work.js";

export { complain };

export function showScreen(name) {
  for (const id of ["start", "flow", "task"]) byId(id).hidden = id !== name;
}

export const goHome = () => showScreen("start");

export async function openNames(names, uploads = work.uploads) {
  moveTo((await ask("open", { work: { ...work, uploads }, names })).work);
  showScreen("flow");
  changed();
}

export const useRecord = (rig) => openNames([rig]);
