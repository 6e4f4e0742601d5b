// All that the open draft holds.

const OF_TABLE = { exclude: {}, solve: [] };
const OF_RUN = { ...OF_TABLE, constants: {}, rows: [], at: "" };
const OF_SHEET = { ...OF_RUN, worksheet: "", cells: "", line: 1, columns: {}, swing: {}, units: {} };
const OF_RIG = { method: "", rig: "", edits: {}, is_unconfirmed: false };
const START = { task: "", fields: {}, uploads: {}, sheet: "", kind: "run", combine: "yes", unit: "" };

export const blank = () => structuredClone({ ...START, ...OF_SHEET, ...OF_RIG, set_aside: {} });
export const work = blank();

export const hasEdits = () => Object.keys(work.edits).length > 0;
const reset = (blank) => Object.assign(work, structuredClone(blank));
const rigOf = (each) => `${each.method} ${each.rig}`;

// Nothing of one sheet carries over to the next. What was typed for a rig waits until it is back.
export function moveTo(next) {
  const before = { ...work };
  Object.assign(work, next);

  if (rigOf(before) !== rigOf(work)) {
    work.set_aside[rigOf(before)] = before.edits;
    reset({ edits: work.set_aside[rigOf(work)] ?? {}, solve: [], is_unconfirmed: false });
    if (before.method !== work.method && !work.rows.length) reset({ units: {} });
  }

  if (before.sheet !== work.sheet) {
    reset(OF_SHEET);
    work.is_unconfirmed = Boolean(before.sheet) && work.kind === "run" && hasEdits();
  } else if (before.uploads[work.sheet] !== work.uploads[work.sheet]) {
    reset(OF_RUN);
  } else if (before.cells !== work.cells || before.worksheet !== work.worksheet) {
    reset(OF_TABLE);
    work.is_unconfirmed = Boolean(work.rig) || hasEdits();
  }
}

// Starts a new rig of the same kind. The readings are taken as before, so their scatter stays.
export function takeAnotherRig() {
  const kept = Object.entries(work.edits).filter(([key]) => key.startsWith("readings."));

  Object.assign(work, { rig: "", edits: Object.fromEntries(kept), is_unconfirmed: false });
}

// The rig's file now holds its edits, so none wait for it.
export function takeSaved(saved) {
  const before = rigOf(work);

  Object.assign(work, saved);
  delete work.set_aside[before];
}

// Adds to the groups of the work, such as its edits, and replaces its other values.
export function merge(change) {
  const isGroup = (value) => value.constructor === Object;
  const merged = ([key, value]) => [key, isGroup(value) ? { ...work[key], ...value } : value];

  moveTo(Object.fromEntries(Object.entries(change).map(merged)));
}

const valueOf = (input) => (input.type === "checkbox" ? (input.checked ? "yes" : "") : input.value);

// Take in what a field now holds. It is false for a field that is no part of the work.
export function take(input) {
  const { field, into, key, row, table } = input.dataset;
  const chosen = input.selectedOptions?.[0]?.dataset;
  const group = input.closest("[data-group]");

  if (input.id === "rig") moveTo({ ...chosen });
  else if (table) moveTo({ cells: "", line: 1, [table]: input.value });
  else if (chosen?.edits) merge({ edits: JSON.parse(chosen.edits) });
  else if (row) takeCell(Number(row), key, input.value);
  else if (field) work[field] = valueOf(input);
  else if (into) merge({ [into]: { [key]: valueOf(input) } });
  else if (group) takeGroup(group, input);
  else return false;

  return true;
}

function takeCell(number, column, text) {
  while (work.rows.length < number) work.rows.push({});
  work.rows[number - 1][column] = text;
}

function takeGroup(element, changed) {
  const { group, key } = element.dataset;
  const inputs = [...element.querySelectorAll("[name]")];
  const parts = Object.fromEntries(inputs.map((each) => [each.name, each.value]));

  // The unit of a column's old meaning says nothing about its new one.
  if (group === "columns" && changed.name === "name") delete parts.unit;

  merge({ [group]: { [key]: parts } });
}
