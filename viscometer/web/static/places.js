// Puts each problem at its own field or cell.

import { byId } from "./regions.js";

// A problem with the rig has the key of one field, or of a whole table.
function fieldOf(key) {
  const fields = [...byId("flow").querySelectorAll('[data-group="edits"]')];
  const isWithin = (outer, inner) => `${inner}.`.startsWith(`${outer}.`);

  return fields.find(({ dataset }) => isWithin(dataset.key, key) || isWithin(key, dataset.key));
}

export function placeOf(problem) {
  const { atKey, atLine, atColumn } = problem.dataset;
  if (atKey) return fieldOf(atKey);

  const row = atLine && byId("readings").querySelector(`[data-line="${atLine}"]`);
  if (!row || !atColumn) return row;

  return byId(`at-${atLine}-${atColumn}`) ?? row.cells[Number(atColumn) + 1] ?? row;
}

export function markProblems() {
  for (const old of byId("flow").querySelectorAll("[data-problem]")) delete old.dataset.problem;

  for (const problem of byId("attention").querySelectorAll(".problem.error")) {
    const place = placeOf(problem);
    if (place) place.dataset.problem = problem.querySelector(".what").textContent;
  }

  if (byId("values") && !isDescribed()) byId("values").open = true;
}

function isDescribed() {
  const fields = [...byId("values").querySelectorAll("input, select")];

  return fields.every((each) => each.value.trim() && !each.closest("[data-problem]"));
}

// Once the viscometer is described and the user has moved on, its fields make room.
export function foldValues({ target }) {
  const values = byId("values");
  if (!values) return;

  if (target === values.firstElementChild) {
    setTimeout(() => values.open && goTo(values));
  } else if (!values.contains(target) && !values.contains(document.activeElement)) {
    values.open = !isDescribed();
  }
}

export function goTo(place) {
  for (let fold = place; fold; fold = fold.parentElement.closest("details")) {
    if (fold.matches("details")) fold.open = true;
  }

  const target = place.querySelector("input, select") ?? Object.assign(place, { tabIndex: -1 });
  target.focus({ preventScroll: true });
  target.scrollIntoView({ block: "center", inline: "nearest" });
}
