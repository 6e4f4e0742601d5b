"""A register survives kills, full disks and copying, and `verify` finds what was done to it."""

import errno
import hashlib
import itertools
import json
import os
import shutil
import sqlite3
import sys
from contextlib import closing
from pathlib import Path

import pytest

import viscometer as vm
from viscometer.register import index

RIG = """
format = 1
method = "glass-capillary"
laboratory = { name = "Simulated", decision_rule = "simple" }
tube = [{ serial = "A", constant = { value = "0.1 mm^2/s^2", u = "0.15 %" } }]
readings = { time = { u = "0.1 s" } }
"""
HEADER = "date,report,customer,sample,tube,temperature [C],time [s],certified [mm2/s]"
FIRST, SECOND, LAST = "entries/000002-J1", "entries/000003-J2", "entries/000004-J3"
JOBS = ["J1", "J2", "J3"]

needs_fork = pytest.mark.skipif(sys.platform != "linux", reason="It forks the test's process.")


def write_lab(folder, reports):
    rows = [f"2026-03-02,{r},Mill {n},oil {n},A,40,{460 + n}," for n, r in enumerate(reports)]
    lines = ["# rig: rig.toml", HEADER, "2026-03-02,,,check,A,40,320,32.0 ± 0.04", *rows]

    (folder / "rig.toml").write_text(RIG, "utf-8")
    (folder / "log.csv").write_text("\n".join(lines), "utf-8")


def issue(**options):
    return vm.issue("log.csv", by="Ann", **options)


def listed(register=None):
    return [each["report"] for each in vm.issued(register, all=True)]


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in Path(folder).rglob("*")}


def edit(path, old, new):
    data = Path(path).read_bytes()
    assert old in data
    Path(path).write_bytes(data.replace(old, new))


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("original")
    write_lab(folder, JOBS)
    assert vm.issue(folder / "log.csv", by="Ann", register=folder / "register").issued == JOBS

    return folder


@pytest.fixture
def empty(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    return tmp_path


@pytest.fixture
def register(original, empty):
    shutil.copytree(original, empty, dirs_exist_ok=True)

    return Path("register")


def test_a_copy_works_at_another_path_and_names_none(register, original, cli):
    head = hashlib.sha256((register / LAST / "entry.json").read_bytes()).hexdigest()
    ran = cli("verify", ".")

    assert ran.status == 0 and "4 of 4" in ran.out and head in ran.out
    assert vm.verify(register).verified and vm.verify(".").fingerprint == head
    assert (register / "chain-head.txt").read_text() == f"{head}  {LAST}/entry.json\n"
    assert (register / ".gitattributes").read_text() == "* -text\n"

    assert all(Path(each["test_report"]).is_file() for each in vm.issued())
    assert vm.impact().to_dict()["not_recomputed"] == []
    for path, data in contents(register).items():
        assert original.name.encode() not in (data or b""), path


def test_a_rig_with_records_is_filed_without_the_folder_it_lay_in(lab):
    identity = {"report": "G1", "date": "2026-03-02"}
    done = vm.issue(lab / "runs/specimen-raw.csv", by="Ann", constants=identity, despite="A trial.")

    assert done.issued == ["G1"] and vm.verify("register").verified
    assert not any(lab.name.encode() in (data or b"") for data in contents("register").values())
    assert vm.impact().to_dict()["not_recomputed"] == []


def remove(path):
    shutil.rmtree(path) if path.is_dir() else path.unlink()


def append(path):
    with path.open("ab") as stream:
        stream.write(b"\n")


def rename(path):
    path.rename(f"{path}0")


@pytest.mark.parametrize(
    ("harm", "name", "named", "words"),
    [
        (append, f"{FIRST}/result.json", "", "has changed"),
        (append, f"{FIRST}/report-J1.html", "", "has changed"),
        (append, f"{FIRST}/entry.json", "", "chain is broken"),
        (append, f"{LAST}/entry.json", "chain-head.txt", "000004-J3, has changed"),
        (append, "chain-head.txt", "", "does not name"),
        (append, ".gitattributes", "", "has changed"),
        (remove, f"{FIRST}/result.json", "", "missing"),
        (remove, f"{FIRST}/report-J1.html", "", "missing"),
        (remove, f"{FIRST}/entry.json", "", "cannot be read"),
        (remove, SECOND, "entries/000003", "entry 3 is missing"),
        (remove, LAST, "chain-head.txt", "000004-J3, is missing"),
        (remove, "entries", "chain-head.txt", "000004-J3, is missing"),
        (remove, "chain-head.txt", "", "missing"),
        (rename, FIRST, f"{FIRST}0", "filed as 000002-J1"),
        (append, "notes.txt", "", "added"),
        (append, f"{FIRST}/other.json", "", "added"),
        (Path.mkdir, "entries/old", "", "added"),
        (Path.mkdir, f"{LAST}/more", "", "added"),
    ],
)
def test_verify_names_the_one_fault(register, cli, harm, name, named, words):
    harm(register / name)
    ran = cli("verify", register, "--format", "json")
    (fault,) = (each for each in ran.json["files"] if each["status"] != "verified")

    assert ran.status == 1
    assert fault["name"] == f"register/{named or name}" and words in fault["reason"]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (b'"value": 0.00004', b'"value": 0.00005', "the value of oil 2"),
        (b'"verdict": null', b'"verdict": "pass"', "the verdict of oil 2"),
        (b"Mill 2", b"Mill 9", "the customer"),
    ],
)
def test_an_entry_must_state_its_result_even_if_the_chain_is_made_to_fit(register, old, new, words):
    path = register / LAST / "entry.json"
    edit(path, old, new)
    head = f"{hashlib.sha256(path.read_bytes()).hexdigest()}  {LAST}/entry.json\n"
    (register / "chain-head.txt").write_bytes(head.encode())

    (difference,) = vm.verify(register).differences
    assert words in difference.stored


def test_litter_is_no_fault(register):
    (register / ".incoming").mkdir()
    for name in (
        ".DS_Store",
        "entries/Thumbs.db",
        f"{LAST}/._result.json",
        ".incoming/result.json",
    ):
        (register / name).write_bytes(b"{")

    assert vm.verify_all(register).verified


@pytest.mark.parametrize("lost", [SECOND, LAST, "entries"])
@pytest.mark.parametrize("dry_run", [False, True])
def test_a_job_whose_entry_has_vanished_is_not_issued_again(register, lost, dry_run):
    remove(register / lost)

    with pytest.raises(vm.InputError, match=r"is missing.*backup"):
        issue(dry_run=dry_run)
    assert not (register / lost / "entry.json").exists()


def sql(path, statement):
    with closing(sqlite3.connect(path, isolation_level=None)) as connection:
        connection.execute(statement)


def test_an_index_that_disagrees_is_only_to_be_deleted(register):
    sql(register / "index.sqlite", "UPDATE results SET verdict = 'fail'")

    assert vm.verify_all(register).unverified == ["register/index.sqlite"]
    (register / "index.sqlite").unlink()
    assert vm.verify_all(register).verified


def stale(path):
    for table in ("entries", "results", "serials"):
        sql(path, f"DELETE FROM {table} WHERE place > 2")


def read_only(path):
    stale(path)
    path.chmod(0o444)


def test_the_index_never_changes_what_is_listed(register):
    path, expected = register / "index.sqlite", vm.issued(serial="A").to_dict()
    sound = path.read_bytes()
    damaged = [b"", b"no database", sound[: len(sound) // 2], sound.replace(b"Mill 1", b"Mill 7")]
    damaged += [sound[:n] + b"\xff" * 4096 + sound[n + 4096 :] for n in range(0, len(sound), 4096)]

    assert len(expected["results"]) == 3
    for data in damaged:
        path.write_bytes(data)
        assert vm.issued(serial="A").to_dict() == expected

    for harm in (remove, stale, read_only, lambda path: (remove(path), path.mkdir())):
        harm(path)
        assert vm.verify_all(register).verified
        assert vm.issued(serial="A").to_dict() == expected


@pytest.mark.parametrize("harm", [stale, remove])
def test_a_dry_run_impact_and_verify_write_nothing(register, empty, harm):
    write_lab(empty, [*JOBS, "J4"])
    harm(register / "index.sqlite")
    before = contents(empty)

    assert issue(dry_run=True).jobs[-1]["status"] == "ready"
    assert issue(dry_run=True, register="another").jobs[0]["status"] == "ready"
    assert vm.amend("J1", reason="A trial.", by="Ann", dry_run=True).jobs[0]["status"] == "ready"
    assert vm.impact().count == 3 and vm.verify(register)
    assert contents(empty) == before


def test_any_report_number_is_safe_as_a_name(empty):
    reports = ["26/041", "..", "../../x", "CON", "a.", "a\\b:c", "ab", "AB", "検査一", "検査二"]
    reports += ["9" * 300 + "a", "9" * 300 + "b"]
    write_lab(empty, reports)

    assert issue().issued == reports == listed()
    assert vm.verify("register").verified
    assert sorted(os.listdir()) == ["log.csv", "register", "rig.toml"]

    paths = [path.as_posix() for path in Path("register/entries").rglob("*")]
    assert len({path.casefold() for path in paths}) == len(paths) == 3 + 4 * len(reports)
    assert all(path.isascii() and len(path) < 130 and path[-1] != "." for path in paths)


def forked(work):
    """Start some work in a process of its own, whose status is what the work returns."""
    if process := os.fork():
        return process

    try:
        os._exit(work())
    finally:
        os._exit(99)


def status_of(process):
    return os.waitstatus_to_exitcode(os.waitpid(process, 0)[1])


def issue_until(step):
    """Issue, and die without any cleaning up at this operation on the register."""
    steps = itertools.count()

    def count(*_):
        if next(steps) == step:
            os._exit(9)

    def audit(event, arguments):
        is_writing = event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR)
        if is_writing or event in ("os.mkdir", "os.rename", "os.rmdir", "sqlite3.connect"):
            count()

    add = index._add
    os.fsync, index._add = count, lambda *arguments: (add(*arguments), count())
    sys.addaudithook(audit)

    return int(not issue())


def assert_whole_and_completed(jobs):
    done = []
    if Path("register/chain-head.txt").exists():
        assert vm.verify_all("register").unverified == []
        done = listed()

    assert done + issue().issued == jobs == listed()
    assert vm.verify_all("register").unverified == []
    assert len(os.listdir("register/entries")) == len(jobs) + 1


@needs_fork
@pytest.mark.parametrize(
    "stride", [11, pytest.param(1, marks=[pytest.mark.slow, pytest.mark.exhaustive])]
)
def test_a_kill_at_any_step_leaves_each_job_whole_or_not_filed(original, empty, stride):
    write_lab(empty, ["J1"])

    for step in itertools.count(0, stride):
        status = status_of(forked(lambda step=step: issue_until(step)))
        assert status in (0, 9)
        assert_whole_and_completed(["J1"])

        shutil.rmtree("register")
        if status == 0:
            break

    assert step > 40


@pytest.mark.parametrize(
    "stride", [5, pytest.param(1, marks=[pytest.mark.slow, pytest.mark.exhaustive])]
)
def test_a_full_disk_is_named_and_the_next_issue_completes_the_work(empty, monkeypatch, stride):
    write_lab(empty, ["J1"])

    for room in range(0, 9, stride):  # nine files are written
        left = iter(range(room))

        def flush(handle, left=left):
            if os.path.isfile(handle) and next(left, None) is None:
                os.ftruncate(handle, 10)
                raise OSError(errno.ENOSPC, "No space left on device")

        with monkeypatch.context() as patch, pytest.raises(vm.InputError, match="No space left"):
            patch.setattr(os, "fsync", flush)
            issue()

        assert_whole_and_completed(["J1"])
        shutil.rmtree("register")


@needs_fork
def test_two_processes_at_once_issue_each_job_once(original, empty):
    jobs = [f"J{n}" for n in range(6)]
    write_lab(empty, jobs)
    processes = [forked(lambda: len(issue().issued)) for _ in range(2)]

    assert sum(map(status_of, processes)) == len(jobs)
    assert_whole_and_completed(jobs)


def test_an_entry_of_a_later_format_asks_for_that_version(register):
    path = register / LAST / "entry.json"
    assert json.loads(path.read_bytes())["format"] == 1
    edit(path, b'"format": 1', b'"format": 2')

    with pytest.raises(vm.InputError, match="later version"):
        issue()
