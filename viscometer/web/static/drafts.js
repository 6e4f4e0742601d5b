// Keeps the open draft in the lab's folder. What the server has not yet taken waits in this tab.

import { byId } from "./regions.js";
import { ask } from "./server.js";
import { blank, work } from "./work.js";

const RETRY = 700; // ms
const WAITING = `${location.pathname} unsaved`;

const newId = () => crypto.randomUUID().replaceAll("-", "").slice(0, 12);
const writer = newId();
const otherTabs = new BroadcastChannel(location.pathname);
const unsaved = new Map(JSON.parse(sessionStorage.getItem(WAITING)));

export const draft = { id: "", revision: 0 };
export const events = new EventTarget();

let sent = ""; // the work as it was last loaded or stored
let sending = null;

export const addressOf = (id) => `#/draft/${id}`;

function replaceWork(next, id, revision) {
  for (const key of Object.keys(work)) delete work[key];
  Object.assign(work, blank(), next);
  Object.assign(draft, { id, revision });
  sent = revision ? JSON.stringify(work) : "";
  tell("");
}

export const leave = () => replaceWork({}, "", 0);

// A new draft has nothing of the one before, apart from what it is given.
export function begin(next) {
  replaceWork(next, newId(), 0);
  history.pushState(null, "", addressOf(draft.id));
  store();
}

// It is false if the user has gone elsewhere meanwhile.
export async function load(id) {
  await sending;
  const found = unsaved.get(id) ?? (await ask("load_draft", { id }));
  if (location.hash !== addressOf(id)) return false;

  replaceWork(structuredClone(found.work), id, found.revision);
  return true;
}

export function store() {
  const text = JSON.stringify(work);
  if (!draft.id || text === sent) return;

  sent = text;
  unsaved.set(draft.id, { ...draft, writer, ...unsaved.get(draft.id), work: JSON.parse(text) });
  remember();
  send();
}

// Settles when the folder has all that can be saved just now.
export const send = () => (sending ??= sendAll().finally(() => (sending = null)));

async function sendAll() {
  try {
    remember();
    while (unsaved.size) await sendOne(unsaved.values().next().value);
  } catch (refusal) {
    byId("unsaved").textContent = `Your last changes are kept only in this tab. ${refusal.message}`;
    byId("unsaved").hidden = false;
    return void setTimeout(send, RETRY);
  }

  if (!byId("unsaved").hidden) events.dispatchEvent(new Event("reconnected"));
  byId("unsaved").hidden = true;
}

async function sendOne(change) {
  const { id, revision } = await ask("store_draft", change);
  const newer = unsaved.get(change.id);

  unsaved.delete(change.id);
  if (newer !== change) unsaved.set(id, { ...newer, id, revision });
  remember();

  if (id !== change.id) otherTabs.postMessage(change.id);
  if (draft.id !== change.id) return;

  Object.assign(draft, { id, revision });
  if (id === change.id) return;

  history.replaceState(null, "", addressOf(id));
  tell("This draft was changed in another tab too. Your version is now a draft of its own, and both are listed under Today.");
}

function remember() {
  sessionStorage.setItem(WAITING, JSON.stringify([...unsaved]));
  document.body.dataset.saved = !unsaved.size;
}

function tell(words) {
  byId("conflict").textContent = words;
  byId("conflict").hidden = !words;
}

otherTabs.onmessage = ({ data }) => {
  if (data === draft.id) tell("This draft was changed in another tab too. That version is now a draft of its own, and both are listed under Today.");
};

// Closing the tab would lose what a stopped server has not taken.
addEventListener("beforeunload", (event) => byId("unsaved").hidden || event.preventDefault());
