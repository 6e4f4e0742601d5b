// Dragging over the grid.

import { byId } from "./regions.js";

const lineOf = (cell) => Number(cell.parentElement.dataset.line);
const placeOf = (cell) => ({ line: lineOf(cell), column: cell.cellIndex - 1 });
const cellAt = (event) => event.target.closest?.(".grid tbody td");

function mark(isChosen) {
  const cells = [...byId("grid").querySelectorAll("tbody td")];
  for (const cell of cells) cell.classList.toggle("chosen", isChosen(placeOf(cell)));

  return cells.filter((cell) => cell.classList.contains("chosen"));
}

function nameOf(cell, withLine) {
  const letters = cell.closest("table").rows[0].cells[cell.cellIndex].textContent;

  return letters + (withLine ? lineOf(cell) : "");
}

// `chosen` gets a range such as A2:C9.
export function watchDragging(chosen) {
  let start = null;
  let cells = [];

  byId("readings").addEventListener("mousedown", (event) => {
    start = event.button === 0 && cellAt(event) ? placeOf(cellAt(event)) : null;
    cells = [];
  });

  byId("readings").addEventListener("mouseover", (event) => {
    if (!start || !cellAt(event)) return;

    const end = placeOf(cellAt(event));
    const isBetween = (at, axis) => (at[axis] - start[axis]) * (at[axis] - end[axis]) <= 0;
    cells = mark((place) => isBetween(place, "line") && isBetween(place, "column"));
  });

  document.addEventListener("mouseup", () => {
    if (start && cells.length > 1) {
      // A drag to the last row that is shown takes the rows below it too.
      const goesOn = byId("later") && !cells.at(-1).parentElement.nextElementSibling;
      chosen(`${nameOf(cells[0], true)}:${nameOf(cells.at(-1), !goesOn)}`);
    }
    start = null;
  });
}
