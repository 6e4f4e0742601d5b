"""`make bench`: issuing and searching a long log, against issuing one job.

The log is simulated, with a check and 20 jobs a day on the rig of the case `lab`. Each job is one
oil at 40 and 100 °C. Give a number of jobs other than 1,000 to try that.
"""

import os
import shutil
import sys
import tempfile
from datetime import date, timedelta
from pathlib import Path

from tests.benchmarks.waits import ROOT, command, compare, once

HEADER = (
    "date,report,customer,sample,product,tube,thermometer,temperature [C],time_1 [s],time_2 [s]"
)
JOBS_A_DAY = 20


def write_log(folder, count):
    """The dates stop at the end of February, while the rig's certificates still hold."""
    lines = ["# rig: rig.toml", HEADER]

    for n in range(count):
        day = date(2025, 10, 1) + timedelta(min(n // JOBS_A_DAY, 150))
        if n % JOBS_A_DAY == 0:
            lines.append(f"{day},,,check oil,check oil,A,T40,40.0,319.9,{320.1 + n / 1e5:.5f}")

        job, time = f"{day},J{n},Customer {n % 37},S{n},VG 46", 450 + n % 23
        lines.append(f"{job},A,T40,40.01,{time}.1,{time}.3")
        lines.append(f"{job},B,T100,100.0,{time - 120}.1,{time - 120}.2")

    folder.mkdir(exist_ok=True)
    shutil.copy(ROOT / "tests/cases/lab/rig.toml", folder)
    (folder / "log.csv").write_text("\n".join(lines), encoding="utf-8")


def issue(folder, count):
    write_log(folder, count)
    arguments = folder / "log.csv", "--by", "Ann", "--register", folder / "register"

    return once("-m", "viscometer", "issue", *arguments)


def measure(scratch, count):
    one = min(issue(scratch / f"one-{n}", 1) for n in range(3))
    tenth, many = issue(scratch / "tenth", count // 10), issue(scratch / "many", count)

    print(f"issue, {count:,} jobs: {many} (goal for 10,000: under 1,000 MB)")
    compare(many, "one job", one, " (goal for 1,000: 50 or less)")
    compare(many, "a tenth of the jobs", tenth, " (goal: 12 or less)")

    more = min(issue(scratch / "many", count + 10 * n) for n in (1, 2))
    print(f"issue, ten new jobs in that log: {more}")
    compare(more, "one job", one, " (goal: 4 or less)")

    for name, options in (("one customer", ["--customer", "Customer 5"]), ("everything", [])):
        found = command("list", "--register", scratch / "many/register", *options)
        print(f"list of {name}: {found}")
        compare(found, "one job", one, " (goal: 1 or less)")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
        os.environ.setdefault("PYTHONPYCACHEPREFIX", str(Path(folder, "bytecode")))

        measure(Path(folder), int(sys.argv[1]) if sys.argv[1:] else 1000)
