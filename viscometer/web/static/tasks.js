// The page's other tasks. The contract with main.js:
//
// - main.js shows the empty <section id="task"> in place of the main flow, and then calls
//   openTask(name, files). `name` is calibrate, stored, chart, fit or specimen. `files` maps the
//   names of dropped files to their digests: a .json result is "stored", and a calibration record
//   with its tables is "calibrate". While a task is open, every drop goes to it in this way.
// - The page's header has the way back, and main.js ignores clicks and typing inside #task.
// - server.js: ask(route, body) gives the JSON answer, upload(file) a digest, and
//   download(body, fileName, route) saves the answer. Each throws a Refusal with a `message`.
// - regions.js: byId(id), make(tag, properties), and show({ id: html }), which keeps the focus.
// - screens.js: goHome(), complain(refusal or null), openNames(names, uploads) to reduce a sheet
//   such as "built-in/runs/specimen.csv", and useRecord(rig), which opens a saved rig file afresh.
// - page.css styles .card, .row, .field, .note, .warning, .error, button and button.quiet.

import { byId, make } from "./regions.js";

export async function openTask(name, files) {
  byId("task").replaceChildren(make("h2", { textContent: [name, ...Object.keys(files)].join(" ") }));
}
