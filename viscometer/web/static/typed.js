// The tables that are typed into: Enter moves on, and cells can be pasted from a spreadsheet.

import { byId } from "./regions.js";
import { updateTask } from "./tasks.js";
import { attempt, changed, complain, updateForms } from "./updating.js";
import { work } from "./work.js";

const CELL = ".typed tbody input";
const MOST_ROWS = 500;

const columnOf = (input) => input.dataset.key ?? input.name;
const folded = (text) => text.toLowerCase().replace(/deg|[^\p{L}\p{N}%/]/gu, "");
const isNumber = (text) => /^[-+−]?[.,]?\d/.test(text);

function redraw() {
  if (work.task) return updateTask();

  changed();
  return updateForms();
}

async function moveOn(input, step) {
  const next = () => {
    const cells = [...input.closest("tbody").querySelectorAll("input")];
    return cells[cells.indexOf(input) + step];
  };

  if (!next() && step > 0) await redraw(); // The next row may still be on its way.
  next()?.focus();
  next()?.select();
}

// A spreadsheet puts quotes around a cell that holds a tab, a line break or a quote.
function rowsOf(text) {
  const rows = [[]];
  const cells = /(?:"((?:[^"]|"")*)"|([^\t\r\n]*))(\t|\r\n?|\n|$)/g;

  for (const [, quoted, plain, end] of text.matchAll(cells)) {
    rows.at(-1).push((quoted?.replaceAll('""', '"') ?? plain).replace(/\s+/g, " ").trim());
    if (end !== "\t") rows.push([]);
  }
  while (rows.length && !rows.at(-1).some(Boolean)) rows.pop();

  return rows;
}

// The table's columns with the words and the unit at their heads, and those that can be added.
function columnsAt(input) {
  const heads = input.closest("table").querySelectorAll("thead th");
  const shown = [...input.closest("tr").querySelectorAll("input")].map((cell, at) => ({
    name: columnOf(cell),
    words: heads[at].firstChild.textContent,
    units: heads[at].querySelector("select"),
  }));
  const options = work.task ? [] : [...byId("further-column").options].slice(1);

  return [shown, options.map((each) => ({ name: each.value, words: each.text }))];
}

function headerOf(text, known) {
  const [, title, unit = ""] = text.match(/^(.*?)(?:\s*(?:[[(]|,\s|\s\/\s)(.*?)[\])]?)?$/);
  const isMeant = (each) => [each.name, each.words].map(folded).includes(folded(title));

  return { column: known.find(isMeant), unit: unit.trim() };
}

// Gives each pasted column's place in the table, and takes a row of headers off `rows`.
// Unknown headers go by their position, unless a known one shows that the order is another.
function placesFor(rows, input) {
  const [shown, further] = columnsAt(input);
  const ahead = shown.slice(shown.findIndex((each) => each.name === columnOf(input)));
  const headers = rows[0].map((text) => headerOf(text, [...shown, ...further]));

  const isAboveNumber = (text, at) => text && isNumber(rows[1]?.[at] ?? "") && ahead[at]?.units;
  const isNamed = headers.some((each) => each.column) || rows[0].some(isAboveNumber);
  if (!isNamed || rows[0].some(isNumber)) return ahead.map((column) => ({ column, unit: "" }));

  rows.shift();
  const isInOrder = headers.every(({ column }, at) => !column || column === ahead[at]);

  return headers.map((each, at) => (isInOrder ? { ...each, column: ahead[at] } : each));
}

// An empty column takes the unit of its pasted header. Gives the unit if it stays another.
function unitLeftOver({ column, unit }, input) {
  if (!column || !unit) return "";

  const bare = (text) => text.replace(/°|deg|[\^*·\s]/g, "");
  const option = [...(column.units?.options ?? [])].find((each) => [each.value, each.text].map(bare).includes(bare(unit)));
  if (option?.selected) return "";

  const cells = [...input.closest("tbody").querySelectorAll("input")];
  if (cells.some((cell) => columnOf(cell) === column.name && cell.value.trim())) return unit;

  if (option) {
    option.selected = true;
    column.units.dispatchEvent(new Event("input", { bubbles: true }));
  } else if (work.task) {
    return unit;
  } else {
    work.units[column.name] = unit;
  }

  return "";
}

function rowAt(input, offset) {
  const row = input.closest("tr");
  const number = row.sectionRowIndex + 1 + offset;
  if (work.task) return (work.fields[row.dataset.key.replace(/\d+$/, number)] ??= {});

  while (work.rows.length < number) work.rows.push({});
  return work.rows[number - 1];
}

async function paste(rows, input) {
  if (rows.length > MOST_ROWS) {
    throw new Error(`At most ${MOST_ROWS} rows can be pasted here. Drop the sheet itself on the page.`);
  }

  const places = placesFor(rows, input);
  const units = places.map((place) => unitLeftOver(place, input));
  const lost = new Set();

  for (const [offset, cells] of rows.entries()) {
    for (const [at, text] of cells.entries()) {
      const column = places[at]?.column;

      // A number in another unit than its column's keeps it, so that it is never misread.
      const isOther = units[at] && isNumber(text);
      if (column) rowAt(input, offset)[column.name] = isOther ? `${text} ${units[at]}` : text;
      else if (text) lost.add(at + 1);
    }
  }

  input.value = rowAt(input, 0)[columnOf(input)] ?? "";
  await redraw();

  const message = `The table has no place for column ${[...lost].join(", ")} of the pasted cells, so that was left out.`;
  complain(lost.size ? { message } : null);
}

document.addEventListener("keydown", (event) => {
  if (event.key !== "Enter" || event.isComposing || !event.target.matches(CELL)) return;

  event.preventDefault();
  attempt(() => moveOn(event.target, event.shiftKey ? -1 : 1));
});

document.addEventListener("paste", (event) => {
  const rows = event.target.matches?.(CELL) ? rowsOf(event.clipboardData.getData("text/plain")) : [];
  if (rows.flat().length < 2) return;

  event.preventDefault();
  attempt(() => paste(rows, event.target));
});
