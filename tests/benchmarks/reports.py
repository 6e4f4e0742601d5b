"""`make bench`: the wait for a search on the page with 10,000 reports, against that with 100.

The entries are copies of one simulated job, with other numbers, customers, samples and dates.
"""

import statistics
import tempfile
import threading
import time
from datetime import date, timedelta
from pathlib import Path

import httpx

import viscometer as vm
from tests.benchmarks.waits import ROOT
from viscometer.register.entries import Register
from viscometer.web.server import PageServer

COUNTS = 100, 10_000
SEARCHES = (
    *(
        "",
        "job=J50",
        "sample=S50",
        "customer=Customer 1",
        "customer=mer 1",
        "customer=mer",
        "customer=nobody",
    ),
    *("product=VG", "verdict=fail", "serial={serial}", "serial=none", "start=2020-01-01"),
    "start=2020-01-02&end=2020-01-03",
)


def fill(folder, count, job):
    with Register(folder / "register").writing() as writer:
        for n in range(count):
            own = {"date": str(date(2020, 1, 1) + timedelta(n // 20))}
            results = tuple(r.model_copy(update=own | {"sample": f"S{n}"}) for r in job.results)
            own |= {"report": f"J{n}", "customer": f"Customer {n % 4}", "results": results}
            writer.file(job.model_copy(update=own), {"result.json": b"{}"})


def wait_for(client, search):
    started = time.perf_counter()
    client.post("screen", json={"address": f"/reports?{search}"}).raise_for_status()

    return time.perf_counter() - started


def measure(scratch):
    case, one = ROOT / "tests/cases/lab", Register(scratch / "one")
    vm.issue(case / "log.csv", case / "rig.toml", by="Ann", register=one.folder, job="26-041")
    job, servers = one.last().entry, []

    for count in COUNTS:
        fill(scratch / str(count), count, job)
        servers.append(PageServer(scratch / str(count), 0))
        threading.Thread(target=servers[-1].serve_page, args=[False], daemon=True).start()

    clients = [
        httpx.Client(base_url=each.address, trust_env=False, timeout=120) for each in servers
    ]
    print("making the index:", *(f"{wait_for(client, ''):.2f} s" for client in clients))
    print("checking it:", *(f"{wait_for(client, ''):.2f} s" for client in clients))

    for search in (each.format(serial=job.results[0].serials[0]) for each in SEARCHES):
        turns = [[wait_for(client, search) for client in clients] for _ in range(15)]
        few, many = map(statistics.median, zip(*turns, strict=True))
        print(f"'{search}': {many * 1e3:.1f} ms, {many / few:.1f} times that of 100 (goal: 2)")

    for server in servers:
        server.should_exit = True


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        measure(Path(folder))
