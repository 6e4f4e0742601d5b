"""How long the local page takes to answer, measured inside a real browser."""

import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

from tests.support import BROWSER, CASES

HEAD = "# gas: air\n# barometer: 1 bar\n# temperature: 22 C\ndp [Pa],volume [L],time [s]\n"

# Types a bore, and gives the seconds until the table, and then the plots, are painted.
CHANGE = """async (bore) => {
  const frame = () => new Promise(requestAnimationFrame);
  const field = document.getElementById("rig-capillary.1.diameter-value");
  const start = performance.now(), times = [];

  field.value = bore;
  field.dispatchEvent(new Event("input", { bubbles: true }));
  for (const id of ["outcome", "plots"]) {
    while (document.getElementById(id).ariaBusy === "true") await frame();
    await frame();
    times.push((performance.now() - start) / 1000);
  }
  return times;
}"""
WATCH_PAUSES = """() => {
  window.longest = 0;
  const note = (list) => (longest = Math.max(longest, ...list.getEntries().map((e) => e.duration)));
  new PerformanceObserver(note).observe({ type: "longtask" });
}"""


def sheet(rows):
    drops = (20 + row % 80 for row in range(rows))
    text = HEAD + "".join(f"{drop},1,{1456.2 / drop:.3f}\n" for drop in drops)

    return {"name": f"{rows}.csv", "mimeType": "text/csv", "buffer": text.encode()}


@contextmanager
def open_page():
    from playwright.sync_api import sync_playwright

    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        shutil.copy(CASES / "as-saved/tube.toml", Path(folder))
        command = [sys.executable, "-m", "viscometer", "serve", folder, "--no-browser"]

        with subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
        ) as server:
            try:
                options = ["--disable-background-networking"]
                page = playwright.chromium.launch(executable_path=BROWSER, args=options).new_page()
                page.goto(server.stdout.readline())
                yield page
            finally:
                server.terminate()


def local_page():
    if BROWSER is None:
        print("The local page is not measured, since no Chromium was found.")
        return

    with open_page() as page:
        page.set_input_files("#file", sheet(50))
        page.wait_for_selector("#plots img")
        page.wait_for_selector("#form .field", state="attached")
        times = [page.evaluate(CHANGE, f"4.0{n}") for n in range(10)][1:]
        table, plots = map(statistics.median, zip(*times, strict=True))
        print(f"The page, a change to 50 rows: {table:.2f} s (goal: 0.5), its plots {plots:.2f} s")

        page.click("#discard")
        page.evaluate(WATCH_PAUSES)
        long, start = sheet(100_000), time.perf_counter()
        page.set_input_files("#file", long)
        page.wait_for_selector("#later")
        grid = time.perf_counter() - start
        page.wait_for_selector("#outcome[aria-busy=false]")

        print(
            f"  100,000 rows: grid {grid:.1f} s, result {time.perf_counter() - start:.1f} s, "
            f"longest pause of the page {page.evaluate('longest') / 1000:.2f} s"
        )


if __name__ == "__main__":
    local_page()
