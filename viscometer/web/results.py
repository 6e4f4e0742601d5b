"""The results that tabs are showing, so that a download holds exactly what is on the screen."""

import secrets
import threading
from collections import OrderedDict
from dataclasses import dataclass, field

import viscometer as vm
from viscometer.api.fragments import ResultParts
from viscometer.web.files import Forgotten

_MOST_RESULTS, _MOST_POINTS = 32, 1_200_000


class Stopped(Exception):
    """The user no longer waits for Monte Carlo."""


@dataclass(eq=False)
class Held:
    """`progress` says how far Monte Carlo is, as words and as a share of the points."""

    result: vm.Result
    unit: str | None
    progress: tuple[str, float] = ("", 0.0)
    dropped: threading.Event = field(default_factory=threading.Event)

    @property
    def parts(self) -> ResultParts:
        return ResultParts(self.result, self.unit)

    def simulate(self) -> None:
        labels = self.result.labels

        for number, label in enumerate(labels):

            def report(draws: int, number: int = number) -> None:
                if self.dropped.is_set():
                    raise Stopped
                words = f"Point {number + 1} of {len(labels):,}: {draws:,} draws"
                self.progress = words, number / len(labels)

            report(0)
            self.result.monte_carlo(label, progress=report)


class Results:
    """Each is held under a ticket. The oldest make room for new ones."""

    def __init__(self) -> None:
        self._held: OrderedDict[str, Held] = OrderedDict()
        self._lock = threading.Lock()

    def add(self, held: Held) -> str:
        ticket = secrets.token_urlsafe(12)

        with self._lock:
            self._held[ticket] = held
            while len(self._held) > 1 and self._is_full():
                self._held.popitem(last=False)

        return ticket

    def get(self, ticket: str) -> Held:
        if (held := self._held.get(ticket)) is None:
            raise Forgotten

        return held

    def drop(self, ticket: str) -> None:
        with self._lock:
            if held := self._held.pop(ticket, None):
                held.dropped.set()

    def drop_all(self) -> None:
        for ticket in list(self._held):
            self.drop(ticket)

    def _is_full(self) -> bool:
        points = sum(len(each.result) for each in self._held.values())

        return len(self._held) > _MOST_RESULTS or points > _MOST_POINTS
