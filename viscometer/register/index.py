"""The search over a register. Its SQLite index only repeats the entries, and may be deleted."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, field

from viscometer.register.entries import ENTRIES, ENTRY, HEAD, Entry, Filed, Listed, Register, sha256

INDEX = "index.sqlite"

_VERSION = 3
_TABLES = ("entries", "results", "serials")
_SCHEMA = (
    "CREATE TABLE entries "
    "(place INTEGER PRIMARY KEY, name, checksum, kind, report, is_current, json)",
    "CREATE TABLE results (place, position, date, customer, sample, lab_number, product, verdict)",
    "CREATE TABLE serials (place, position, serial)",
    "CREATE INDEX by_report ON entries (report)",
    "CREATE INDEX by_place ON results (place, position)",
    *(
        f"CREATE INDEX by_{c} ON results ({c}, place, position)"
        for c in ("date", "customer", "sample", "lab_number", "product", "verdict")
    ),
    "CREATE INDEX by_serial ON serials (serial, place, position)",
    f"PRAGMA user_version = {_VERSION}",
)
_DAMAGE = sqlite3.Error, UnicodeDecodeError  # SQLite's message may quote the damaged bytes
_WAIT = 5.0  # s, for another process that is bringing the index up to date


@dataclass(frozen=True)
class Query:
    """What a search asks for. Dates are in ISO form, and an empty text asks for nothing."""

    jobs: tuple[str, ...] = ()
    customer: str = ""
    sample: str = ""
    product: str = ""
    serial: str = ""
    verdict: str = ""
    start: str = ""
    end: str = ""
    superseded: bool = False


@dataclass(frozen=True)
class Index:
    """An open index, which is up to date with its register."""

    register: Register
    connection: sqlite3.Connection

    def reports(self) -> dict[str, Filed]:
        """Give the current revision of each report."""
        return {each.entry.report: each for each in self._entries("kind = 'report' AND is_current")}

    def revisions(self, report: str) -> list[Filed]:
        return self._entries("kind = 'report' AND report = ?", report)

    def checks(self) -> list[Filed]:
        return self._entries("kind = 'check'")

    def last(self, kind: str = "") -> Filed | None:
        """Give the last entry, or the last of one kind that is not an amendment."""
        first = "NOT EXISTS (SELECT 1 FROM entries WHERE report = e.report AND place < e.place)"
        condition = f"kind = ? AND {first}" if kind else "kind != ?"
        place = f"SELECT place FROM entries AS e WHERE {condition} ORDER BY place DESC LIMIT 1"

        return next(iter(self._entries(f"place = ({place})", kind)), None)

    def search(
        self, query: Query, most: int = -1, skip: int = 0
    ) -> Iterator[tuple[Filed, Listed, bool]]:
        """Yield the last results that match, in the order of filing, and whether each is current.

        A customer or a product is matched whole if one has that name, and otherwise in part.
        The very last `skip` results are passed over.
        """
        by_serial = "JOIN serials USING (place, position)" if _folded(query.serial) else ""
        jobs = ", ".join("?" * len(query.jobs))
        leading = "serials" if by_serial else "results"
        clauses: dict[str, tuple[str, ...]] = {
            f"place IN (SELECT place FROM entries WHERE report IN ({jobs}))": query.jobs,
            self._clause("customer", query.customer): (_folded(query.customer),),
            self._clause("product", query.product): (_folded(query.product),),
            "(sample = ? OR lab_number = ?)": (_folded(query.sample),) * 2,
            "serial = ?": (_folded(query.serial),),
            "verdict = ?": (_folded(query.verdict),),
            "date >= ?": (query.start,),
            "date <= ?": (query.end,),
        }
        asked = {clause: values for clause, values in clauses.items() if any(values)}
        condition = " AND ".join(["TRUE" if query.superseded else "is_current", *asked])

        rows = self.connection.execute(
            f"SELECT position, is_current, name, checksum, json FROM results {by_serial} "
            f"JOIN entries USING (place) WHERE {condition} "
            f"ORDER BY {leading}.place DESC, {leading}.position DESC LIMIT ? OFFSET ?",
            [*(value for values in asked.values() for value in values), most, skip],
        )
        filed = None

        for position, is_current, name, *rest in reversed(rows.fetchall()):
            filed = filed if filed and filed.folder.name == name else self._filed(name, *rest)
            yield filed, filed.entry.results[position], bool(is_current)

    def _clause(self, column: str, text: str) -> str:
        whole = f"{column} = ?"
        found = self.connection.execute(f"SELECT 1 FROM results WHERE {whole}", [_folded(text)])

        if not text or found.fetchone():
            return whole

        # Stepping from each name to the next reads the different names alone, and not every row.
        names = (
            f"WITH RECURSIVE names (name) AS (SELECT '' UNION ALL SELECT (SELECT min({column}) "
            f"FROM results WHERE {column} > names.name) FROM names WHERE name IS NOT NULL)"
        )

        matching = f"{names} SELECT name FROM names WHERE instr(name, ?)"
        count = len(self.connection.execute(f"{matching} LIMIT 2", [_folded(text)]).fetchall())

        # For several names, the plus sign has the rows read from the newest on, and not sorted.
        return f"+{column} IN ({matching})" if count > 1 else f"{column} = ({matching})"

    def _entries(self, condition: str, *values: str) -> list[Filed]:
        statement = f"SELECT name, checksum, json FROM entries WHERE {condition} ORDER BY place"

        return [self._filed(*row) for row in self.connection.execute(statement, values)]

    def _filed(self, name: str, checksum: str, text: bytes) -> Filed:
        if not isinstance(text, bytes) or sha256(text) != checksum:
            return self.register.read(name)

        return Filed(
            Entry.model_validate_json(text), self.register.folder / ENTRIES / name, checksum
        )


@contextmanager
def opened_index(register: Register, may_write: bool = True) -> Iterator[Index]:
    """Open the index, and bring it up to date. Where it cannot be written, that is in memory."""
    connection = _on_disk(register) if may_write and register.names() else None

    with closing(connection or _in_memory(register)) as connection:
        yield Index(register, connection)


@dataclass(eq=False)
class WatchedIndex:
    """An index that is opened again and again. It is checked only when a file has changed."""

    register: Register
    _checked: list[tuple[int, ...]] = field(default_factory=list)

    @contextmanager
    def opened(self) -> Iterator[Index]:
        if (state := self._state()) and state == self._checked:
            with closing(sqlite3.connect(self.register.folder / INDEX, _WAIT)) as connection:
                yield Index(self.register, connection)
            return

        with opened_index(self.register) as index:
            is_on_disk = index.connection.execute("PRAGMA database_list").fetchone()[2]
            self._checked = state if is_on_disk else []
            yield index

    def _state(self) -> list[tuple[int, ...]]:
        try:
            found = [(self.register.folder / name).stat() for name in (ENTRIES, HEAD, INDEX)]
        except OSError:
            return []

        return [(each.st_ino, each.st_nlink, each.st_size, each.st_mtime_ns) for each in found]


def is_misleading(register: Register) -> bool:
    """Say whether a search would use an index that differs from one made of the entries."""
    with (
        closing(_in_memory(register)) as used,
        closing(_updated(register, sqlite3.connect(":memory:", isolation_level=None))) as fresh,
    ):
        try:
            return any(
                used.execute(statement).fetchall() != fresh.execute(statement).fetchall()
                for statement in (f"SELECT * FROM {table} ORDER BY rowid" for table in _TABLES)
            )
        except _DAMAGE:
            return True


def _on_disk(register: Register) -> sqlite3.Connection | None:
    """A damaged index is deleted and made again, once."""
    path = register.folder / INDEX

    for _ in range(2):
        try:
            return _updated(register, sqlite3.connect(path, _WAIT, isolation_level=None))
        except _DAMAGE as error:
            if getattr(error, "sqlite_errorname", "").startswith(("SQLITE_BUSY", "SQLITE_LOCKED")):
                return None
            with suppress(OSError):
                path.unlink()

    return None


def _in_memory(register: Register) -> sqlite3.Connection:
    address = f"{(register.folder / INDEX).resolve().as_uri()}?mode=ro"

    with suppress(*_DAMAGE), closing(sqlite3.connect(address, uri=True)) as stored:
        stored.execute("SELECT 1 FROM entries").fetchone()  # a copy would wait for ever on a lock
        stored.backup(connection := sqlite3.connect(":memory:", isolation_level=None))
        return _updated(register, connection)

    return _updated(register, sqlite3.connect(":memory:", isolation_level=None))


def _updated(register: Register, connection: sqlite3.Connection) -> sqlite3.Connection:
    try:
        if connection.execute("PRAGMA integrity_check(1)").fetchone() != ("ok",):
            raise sqlite3.DatabaseError("The index is damaged.")

        if _known(register, connection, names := register.names()) != len(names) or not names:
            connection.execute("BEGIN IMMEDIATE")
            names = register.names()

            if not (known := _known(register, connection, names)):
                _clear(connection)
            for place, name in enumerate(names[known:], start=known + 1):
                _add(connection, place, register.read(name))

            connection.execute("COMMIT")
    except BaseException:
        connection.close()
        raise

    return connection


def _known(register: Register, connection: sqlite3.Connection, names: list[str]) -> int:
    """Count the entries that the index holds. If its last is not the register's, none counts."""
    if connection.execute("PRAGMA user_version").fetchone() != (_VERSION,):
        return 0

    last = "SELECT place, name, checksum FROM entries ORDER BY place DESC LIMIT 1"
    place, name, checksum = connection.execute(last).fetchone() or (0, "", "")
    is_sound = names[place - 1 : place] == [name] and register.read(name).checksum == checksum

    return int(place) if is_sound else 0


def _clear(connection: sqlite3.Connection) -> None:
    for table in _TABLES:
        connection.execute(f"DROP TABLE IF EXISTS {table}")
    for statement in _SCHEMA:
        connection.execute(statement)


def _add(connection: sqlite3.Connection, place: int, filed: Filed) -> None:
    entry = filed.entry

    if entry.kind == "report":
        connection.execute("UPDATE entries SET is_current = 0 WHERE report = ?", [entry.report])
    connection.execute(
        "INSERT INTO entries VALUES (?, ?, ?, ?, ?, 1, ?)",
        (
            place,
            filed.folder.name,
            filed.checksum,
            entry.kind,
            entry.report,
            (filed.folder / ENTRY).read_bytes(),
        ),
    )

    for position, each in enumerate(entry.results if entry.kind == "report" else ()):
        texts = entry.customer, each.sample, each.lab_number, each.product, each.verdict or "none"
        connection.execute(
            "INSERT INTO results VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
            (place, position, each.date, *map(_folded, texts)),
        )
        connection.executemany(
            "INSERT INTO serials VALUES (?, ?, ?)",
            [(place, position, serial) for serial in dict.fromkeys(map(_folded, each.serials))],
        )


def _folded(text: str) -> str:
    return " ".join(text.casefold().split()).encode(errors="replace").decode()
