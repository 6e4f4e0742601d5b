"""`make bench`: the longest waits that users meet, each as a ratio in one run.

Every job is a process of its own, as the command is, so that its processor time and its peak of
memory are its own.
Give the names of some jobs to run only those.
"""

import os
import subprocess
import sys
import tempfile
from datetime import date, timedelta
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[2]
RIG = ROOT / "tests/cases/nitrogen/rig.toml"
READ = "import pandas; pandas.read_csv(sys.argv[1])"


class Cost(NamedTuple):
    seconds: float
    megabytes: float

    def __str__(self):
        return f"{self.seconds:.2f} s, {self.megabytes:.0f} MB"


def once(*arguments):
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}

    with subprocess.Popen([sys.executable, *arguments], cwd=ROOT, **quiet) as process:
        _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, f"{arguments} failed"

    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Cost(usage.ru_utime + usage.ru_stime, peak / 1e6)


def command(*arguments):
    return min(once("-m", "viscometer", *arguments) for _ in range(3))


def program(text, *arguments):
    return min(once("-c", f"import sys; {text}", *arguments) for _ in range(3))


def sheet(folder, count):
    """Made in another process, since a process's peak starts from the memory of its parent."""
    path = folder / f"sheet-{count}.csv"
    making = f"logged_run({count}).to_csv(sys.argv[1], index=False)"
    once("-c", f"import sys; from tests.benchmarks.peers import logged_run; {making}", path)

    return path


def start(folder):
    plain = program("import CoolProp")

    for name, arguments, goal in (
        ("--help", ["--help"], 0.15),
        ("reduce, four rows of oils", ["reduce", "runs/oils.csv"], 0.22),
        ("reduce, six rows of nitrogen", ["reduce", "runs/nitrogen.csv"], 0.6),
    ):
        ours = command(*arguments)
        print(f"{name}: {ours}")
        compare(ours, "import CoolProp", plain, f" (goal: {goal} or less)")


def monte_carlo(folder):
    plain = command("budget", "runs/specimen-raw.csv")
    drawn = command("budget", "runs/specimen-raw.csv", "--monte-carlo")

    print(f"budget --monte-carlo from records: {drawn} (goal: 300 MB or less)")
    compare(drawn, "a plain budget", plain, " (goal: 3 or less)")


def workbook(folder):
    readings, rows = sheet(folder, 20_000), folder / "rows.csv"
    once("-m", "viscometer", "reduce", readings, "--rig", RIG, "-o", rows)

    ours = command("reduce", readings, "--rig", RIG, "-o", folder / "ours.xlsx")
    theirs = program(f"{READ}.to_excel(sys.argv[2], index=False)", rows, folder / "theirs.xlsx")

    print(f"20,000 rows to a workbook: {ours}")
    compare(ours, "pandas.to_excel of the result's rows", theirs, " (goal: 1 or less)")


def csv_to_csv(folder):
    readings = sheet(folder, 100_000)
    ours = command("reduce", readings, "--rig", RIG, "-o", folder / "ours.csv")
    theirs = program(f"{READ}.to_csv(sys.argv[2], index=False)", readings, folder / "theirs.csv")

    print(f"100,000 rows from CSV to CSV: {ours}")
    compare(ours, "pandas reading and writing the sheet", theirs, " (goal: 2 or less)")


def to_json(folder):
    result = folder / "ours.json"
    ours = command("reduce", sheet(folder, 10_000), "--rig", RIG, "-o", result)
    theirs = program("import json; json.dumps(json.load(open(sys.argv[1])))", result)

    print(f"10,000 rows to a JSON result: {ours}")
    compare(ours, "json.load and json.dumps of the file", theirs, " (goal: 1.2 or less)")


def verify(folder):
    result = folder / "result.json"
    once("-m", "viscometer", "reduce", sheet(folder, 10_000), "--rig", RIG, "-o", result)

    ours = command("verify", result)
    theirs = program("import json; json.load(open(sys.argv[1]))", result)

    print(f"verify of 10,000 points, a file of {result.stat().st_size / 1e6:.0f} MB: {ours}")
    compare(ours, "json.load of the file", theirs)


def small_results(folder):
    if not any(folder.glob("check-*.json")):
        making = "from tests.benchmarks.waits import daily_checks; daily_checks(sys.argv[1], 200)"
        once("-c", f"import sys; {making}", folder)

    return sorted(folder.glob("check-*.json"))


def verify_many(folder):
    results = small_results(folder)
    ours = command("verify", *results)

    print(f"verify of {len(results)} small results: {ours}")
    compare(ours, "verify of one", command("verify", results[0]), " (goal: 10 or less)")


def chart(folder):
    results = small_results(folder)
    ours = command("chart", *results, "--report", folder / "chart.html")

    print(f"chart of {len(results)} small results: {ours} (goal: 10 s or less)")
    compare(ours, "verify of one", command("verify", results[0]))


def daily_checks(folder, count):
    import viscometer as vm

    for n in range(count):
        day = {"date": str(date(2026, 1, 1) + timedelta(n))}
        result = vm.reduce(ROOT / "tests/cases/benches/check-oil/run.csv", constants=day)
        result.save(Path(folder, f"check-{n}.json"))


def compare(ours, name, theirs, goal=""):
    print(f"  against {name} ({theirs}): {ours.seconds / theirs.seconds:.2f} times{goal}")


if __name__ == "__main__":
    every = start, monte_carlo, workbook, csv_to_csv, to_json, verify, verify_many, chart
    jobs = {job.__name__: job for job in every}

    with tempfile.TemporaryDirectory() as scratch:
        # An installed package is compiled once, so no run but the first may spend time on that.
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
        os.environ.setdefault("PYTHONPYCACHEPREFIX", str(Path(scratch, "bytecode")))

        for name in sys.argv[1:] or jobs:
            jobs[name](Path(scratch))
