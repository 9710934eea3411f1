"""How a study is run, apart from what it says: its seed, where the work is done, and where it is kept."""

import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Self

if TYPE_CHECKING:
    from availopt.optimize.search.cluster import Cluster
    from availopt.optimize.search.journal import Journal


class WorkError(RuntimeError):
    """A journal or a cluster cannot be used. The message has the cure."""


class Interim:
    """What another thread can ask of a run: its best plan so far, and to stop."""

    def __init__(self) -> None:
        self.plan: Callable[[], dict[str, list[Any]]] | None = None
        self.stop = threading.Event()

    def noting(self, describe: Callable[[Any], dict[str, list[Any]]] | None) -> Callable[[Any], None]:
        """A function to tell of each better plan. Plans are described only if they are asked for."""

        def note(plan: Any) -> None:
            if describe:
                self.plan = lambda: describe(plan)

        return note

    def __reduce__(self) -> tuple[type["Interim"], tuple[()]]:
        return Interim, ()


@dataclass(frozen=True)
class Options:
    seed: int = 0
    workers: int = 1
    journal: "Journal | None" = None
    cluster: "Cluster | None" = None
    interim: Interim = field(default_factory=Interim)
    scope: str = ""  # keeps apart the work of the several studies of one sweep

    def within(self, scope: str) -> Self:
        """For another study in the same command, whose plans are not the command's own."""
        interim = Interim()
        interim.stop = self.interim.stop
        return replace(self, scope=scope, interim=interim)

    def each(self, function: Callable[..., Any], jobs: Sequence[tuple[Any, "Options"]]) -> Iterator[Any]:
        """Whole studies, in order. On a cluster each goes to one thread of a worker."""
        if self.cluster is None:
            return (function(*job) for job in jobs)
        return self.cluster.map(function, [(work, Options(options.seed)) for work, options in jobs])
