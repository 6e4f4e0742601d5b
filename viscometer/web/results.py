"""The results that tabs are showing, so that a download holds exactly what is on the screen."""

import secrets
import threading
from collections import OrderedDict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial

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

    def simulate(self, of_means: bool) -> None:
        """Draw what the command draws: the points, their means, and the derived quantities."""
        result = self.result

        self._draw("Point", [partial(result.monte_carlo, label) for label in result.labels])
        if of_means:
            self._draw("Mean", [mean.monte_carlo for mean in result.combined()])
        self._draw("Quantity", [each.monte_carlo for each in result.derived])

    def _draw(self, noun: str, checks: Sequence[Callable[..., object]]) -> None:
        for number, check in enumerate(checks):

            def report(draws: int, number: int = number) -> None:
                if self.dropped.is_set():
                    raise Stopped
                words = f"{noun} {number + 1} of {len(checks):,}: {draws:,} draws"
                self.progress = words, number / len(checks)

            report(0)
            check(progress=report)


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
