"""The one replication runner, and its choice of warm-up, run length and number of replications.

Effort is counted in events and not in seconds, so that a seed repeats its answer. The time limit is a backstop.
"""

import logging
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from typing import Any, NamedTuple, Protocol, runtime_checkable

import numpy as np

from availopt.models._arrays import Floats
from availopt.optimize.search.journal import fingerprint, packed, unpacked
from availopt.optimize.search.options import Options
from availopt.optimize.search.sample import Observation, Sample
from availopt.optimize.solver import Effort

logger = logging.getLogger(__name__)

PILOT, SEARCH, CALIBRATION, RACE, RERACE, REPORT = range(6)  # streams; later reports count on from the last
FEWEST = 32  # replications behind a reported figure; fewer would judge their own spread badly
_SHORTEST, _LONGEST_WARM_UP, _LONGEST, _BATCH = 2e4, 1e6, 4e6, 2e7  # events
_OVERHEAD = 2000  # what starting a replication costs, in events
_MOST_REPLICATIONS = 200_000


class Length(NamedTuple):
    warm_up: float
    horizon: float


class Observer(Protocol):
    @property
    def event_rate(self) -> float: ...

    def observe(self, plan: Any, key: int, length: Length, in_full: bool) -> Observation: ...


@runtime_checkable
class Simulator(Observer, Protocol):
    """One that has a steady state."""

    def settling_time(self, plan: Any) -> float:
        """A first guess at the warm-up."""

    def congestion(self, plan: Any, key: int, length: Length, periods: int) -> Floats:
        """By period, something that drifts until the system has settled."""


@dataclass(frozen=True)
class Asked:
    """What a study says of its reported figures. None leaves the choice to the runner."""

    horizon: float | None = None
    warm_up: float | None = None
    replications: int | None = None
    precision: float | None = None


def _observe(simulator: Observer, plan: Any, key: int, length: Length, in_full: bool) -> Observation:
    return simulator.observe(plan, key, length, in_full)


def _congestion(simulator: Simulator, plan: Any, key: int, length: Length) -> Floats:
    return simulator.congestion(plan, key, length, 3)


class Runner:
    """`note` is told of each plan that leads a search."""

    def __init__(
        self, simulator: Observer, options: Options, pool: ThreadPoolExecutor, note: Callable[[Any], None]
    ) -> None:
        self.simulator, self.options, self.seed, self._pool, self.note = simulator, options, options.seed, pool, note
        self.events, self.searches = 0.0, 0
        self.unsettled = False
        self._shared = options.cluster.share(simulator) if options.cluster else None

    def _map(self, function: Callable[..., Any], jobs: Sequence[tuple[Any, ...]]) -> Iterator[Any]:
        if self.options.interim.stop.is_set():
            raise KeyboardInterrupt
        if self.options.cluster:
            return self.options.cluster.map(function, jobs, self._shared)
        return self._pool.map(lambda job: function(self.simulator, *job), jobs)

    def _recall(self, *what: Any) -> tuple[str, dict[str, Floats] | None]:
        if self.options.journal is None:
            return "", None
        data = self.options.journal.recall(name := fingerprint(self.options.scope, *what))
        return name, None if data is None else unpacked(data)

    def _keep(self, name: str, arrays: Callable[[], dict[str, Floats]]) -> None:
        if self.options.journal:
            self.options.journal.keep(name, packed(arrays()))

    def key(self, stream: int, replication: int) -> int:
        return int(np.random.SeedSequence(self.seed, spawn_key=(stream, replication)).generate_state(1, np.uint64)[0])

    def work(self, length: Length) -> float:
        return self.simulator.event_rate * sum(length) + _OVERHEAD

    def extend(
        self, samples: Sequence[Sample], count: int, stream: int, length: Length, effort: Effort, least: int = 2
    ) -> None:
        """Bring samples up to `count` replications on common random numbers, or to `least` if time runs out."""
        batch = int(np.clip(_BATCH / self.work(length) / max(len(samples), 1), 2, 512))
        for end in range(min(map(len, samples), default=count), count, batch):
            if end >= least and not effort.seconds_left:
                return
            top = min(end + batch, count) if effort.seconds_left else min(end + batch, count, least)
            self._bring_up([sample for sample in samples if len(sample) < top], top, stream, length)

    def _bring_up(self, samples: list[Sample], top: int, stream: int, length: Length) -> None:
        known = [self._recall(sample.plan, stream, len(sample), top, length) for sample in samples]
        jobs = [
            (sample.plan, self.key(stream, number), length, stream >= REPORT)
            for sample, (_, arrays) in zip(samples, known, strict=True)
            for number in range(len(sample), top if arrays is None else 0)
        ]
        results = self._map(_observe, jobs)
        for sample, (name, arrays) in zip(samples, known, strict=True):
            more = Sample(sample.plan) if arrays is None else Sample.of(sample.plan, arrays)
            if arrays is None:
                for seen in islice(results, top - len(sample)):
                    more.add(seen)
                self._keep(name, more.arrays)
            self.events += len(more) * self.work(length)
            sample.join(more)

    def _drifts(self, plan: Any, warm_up: float) -> bool:
        """Whether the period after this warm-up still differs from later ones."""
        length, keys = Length(warm_up, 3 * warm_up), [self.key(PILOT, number) for number in range(12)]
        name, known = self._recall(plan, PILOT, length)
        levels = (
            known["levels"] if known else np.array([*self._map(_congestion, [(plan, key, length) for key in keys])])
        )
        if not known:
            self._keep(name, lambda: {"levels": levels})
        change = levels[:, 1:].mean(1) - levels[:, 0]
        return bool(abs(change.mean()) > max(3.5 * change.std(ddof=1) / np.sqrt(change.size), 0.01 * levels.mean()))

    def choose_length(self, plan: Any, asked: Asked, effort: Effort) -> Length:
        rate, warm_up = self.simulator.event_rate, asked.warm_up
        if not rate:
            return Length(warm_up or 0.0, asked.horizon or 1.0)
        if warm_up is None:
            assert isinstance(self.simulator, Simulator)
            logger.info("Finding the warm-up")
            guess, longest = self.simulator.settling_time(plan), _LONGEST_WARM_UP / rate
            warm_up = min(max(guess, 100 / rate), longest)
            while (drifts := self._drifts(plan, warm_up)) and warm_up < longest and effort.seconds_left:
                warm_up = min(3 * warm_up, longest)
            self.unsettled |= drifts or guess > 3 * longest
        ample = max(min(10 * warm_up, _LONGEST / rate), _SHORTEST / rate)
        return Length(warm_up, asked.horizon or ample)

    def replicate_until(
        self, samples: Sequence[Sample], stream: int, length: Length, effort: Effort, short_by: Callable[[], float]
    ) -> bool:
        """Add replications until `short_by`, an interval's width over the width wanted, is at most 1."""
        while (ratio := short_by()) > 1:
            count = len(samples[0])
            if not effort.seconds_left or count >= _MOST_REPLICATIONS:
                return False
            logger.info("Simulating: %s replications so far", f"{count:,}")
            # Aiming past the mark makes a stop on a luckily narrow interval rare.
            wanted = min(int(count * np.clip(1.15 * ratio**2, 1.2, 8)) + 1, _MOST_REPLICATIONS)
            self.extend(samples, wanted, stream, length, effort)
        return True


@contextmanager
def running(
    simulator: Observer, options: Options, describe: Callable[[Any], dict[str, list[Any]]] | None = None
) -> Iterator[Runner]:
    """`describe` turns a plan into a table, should the run be interrupted."""
    pool = ThreadPoolExecutor(options.workers)
    try:
        yield Runner(simulator, options, pool, options.interim.noting(describe))
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
