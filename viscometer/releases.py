"""The rules by which a job is done: today's, or those of the release that stored a result.

A function that an earlier release did otherwise is marked as a `Rule`. Its old version is in
`stored`, and takes its place while that release's `Rules` are in force.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Generic, ParamSpec, TypeAlias, TypeVar, cast

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")
Replacement: TypeAlias = tuple[object, object]


@dataclass(frozen=True, eq=False)
class Change:
    """A change from one release to the next, and the reason that an auditor is given.

    `before` holds the old version of each rule that it touched. `warnings` are the codes that are
    now raised in other cases, and `keys` the ends of the JSON paths that it added. `reads` are the
    parts of a stored table, such as `numbers.time`, that the reader may now fill otherwise.
    """

    reason: str
    before: Sequence[Replacement] = ()
    warnings: Sequence[str] = ()
    keys: Sequence[str] = ()
    reads: Sequence[str] = ()


@dataclass(frozen=True, eq=False)
class Rules:
    """The rules of one `edition`, whose number a result stores.

    `replaced` holds the old version of each rule that has changed since. The rules of an opened
    result hold `within` a further context, which supplies the properties of its fluids.
    `bug` describes the known bug that has been put back, if there is one.
    """

    edition: int
    replaced: Mapping[object, object] = field(default_factory=dict)
    within: Callable[[], AbstractContextManager[None]] = nullcontext
    bug: str = ""

    @contextmanager
    def in_force(self) -> Iterator[None]:
        token = _in_force.set(self)
        try:
            with self.within():
                yield
        finally:
            _in_force.reset(token)


TODAY = Rules(4)

_in_force = ContextVar("rules", default=TODAY)


def rules_in_force() -> Rules:
    return _in_force.get()


class Rule(Generic[Arguments, Returned]):
    """A decorator for a function that an earlier release did otherwise."""

    def __init__(self, today: Callable[Arguments, Returned]) -> None:
        self.today = today

    def __call__(self, *arguments: Arguments.args, **options: Arguments.kwargs) -> Returned:
        chosen = _in_force.get().replaced.get(self, self.today)

        return cast("Callable[Arguments, Returned]", chosen)(*arguments, **options)

    def was(self, old: Callable[Arguments, Returned]) -> Replacement:
        """Pair this rule with its old version, whose signature mypy then checks."""
        return self, old
