// All that the open draft holds.

import { begin } from "./drafts.js";

const OF_TABLE = { exclude: {}, solve: [], constants: {}, swing: {}, at: "" };
const OF_SHEET = { sheet: "", kind: "run", worksheet: "", cells: "", line: 1, columns: {}, rows: [], units: {} };
const OF_RIG = { method: "", rig: "", edits: {}, rig_before: "", set_aside: {}, is_unconfirmed: false };
const START = { task: "", fields: {}, uploads: {}, combine: "yes", unit: "" };

export const blank = () => structuredClone({ ...START, ...OF_SHEET, ...OF_TABLE, ...OF_RIG });
export const work = blank();

const only = (edits, isWanted) => Object.fromEntries(Object.entries(edits).filter(([key]) => isWanted(key)));
const isOfSample = (key) => key.startsWith("samples.");
const isFilled = (held) => Object.keys(held).length > 0;
const rigOf = (each) => `${each.method} ${each.rig}`;

// The other edits are of the samples, and never leave their draft.
export const rigEdits = () => only(work.edits, (key) => !isOfSample(key));
export const hasEdits = () => isFilled(rigEdits());

// What a new draft on the same equipment takes over from this one.
export function equipment() {
  const { method, rig, rig_before, uploads, units, combine, unit } = work;

  return { method, rig, rig_before, uploads, units, combine, unit, edits: rigEdits() };
}

export function moveTo(next) {
  const { worksheet, cells } = { ...work, ...next };
  if (worksheet !== work.worksheet || cells !== work.cells) return takeTable(worksheet, cells);

  const before = { ...work };
  Object.assign(work, next);
  if (rigOf(before) !== rigOf(work)) exchangeEdits(before);
}

// What was typed for a rig waits until it is back. The samples stay with a rig of the same kind.
function exchangeEdits(before) {
  const isSameKind = before.method === work.method;
  const waiting = work.set_aside[rigOf(work)] ?? {};

  work.set_aside[rigOf(before)] = before.edits;
  work.edits = { ...waiting, ...(isSameKind && only(before.edits, isOfSample)) };
  Object.assign(work, { solve: [], is_unconfirmed: false, rig_before: "" });
  if (!isSameKind && !work.rows.length) work.units = {};
}

// Another table starts clean. If anything was typed for this one, it stays as a draft of its own.
function takeTable(worksheet, cells) {
  const { sheet, kind, columns } = work;
  const is_unconfirmed = kind === "run" && (Boolean(work.rig) || hasEdits());
  const next = { ...equipment(), sheet, kind, columns, worksheet, cells, line: 1, is_unconfirmed };

  const edits = work.is_unconfirmed ? only(work.edits, isOfSample) : work.edits;
  const typed = [edits, work.fields, ...Object.keys(OF_TABLE).map((key) => work[key])];

  if (typed.some(isFilled)) begin(structuredClone(next));
  else Object.assign(work, next);
}

// Starts a new rig of the same kind. The readings are taken as before, so their scatter stays.
export function takeAnotherRig() {
  const edits = only(work.edits, (key) => key.startsWith("readings.") || isOfSample(key));

  Object.assign(work, { rig: "", edits, is_unconfirmed: false });
}

export function discardEdits() {
  work.edits = hasEdits() ? only(work.edits, isOfSample) : {};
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
  else if (table) moveTo({ cells: "", [table]: input.value });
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
