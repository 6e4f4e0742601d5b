// Saves a change to a rig file, and follows a calculation that runs beside the page.

import { draft, send } from "./drafts.js";
import { byId } from "./regions.js";
import { goTo, updateLab } from "./screens.js";
import { ask } from "./server.js";
import { updateTask } from "./tasks.js";
import { complain } from "./updating.js";
import { work } from "./work.js";

const PAUSE = 400; // ms between two looks at a calculation

async function save(button) {
  button.disabled = true;
  await send();
  const { id } = draft;

  try {
    const { address } = await ask("save_change", { work, seen: button.dataset.seen });
    await ask("mark_draft", { id, is_deleted: true });
    await goTo(address);
  } catch (refusal) {
    if (work.task) await updateTask();
    throw refusal;
  }
}

byId("task").addEventListener("click", ({ target }) => {
  if (target.id === "save-change") save(target).catch(complain);
});

async function follow() {
  if (byId("calculating") && !byId("lab").hidden) await updateLab().catch(complain);
  setTimeout(follow, PAUSE);
}

follow();
