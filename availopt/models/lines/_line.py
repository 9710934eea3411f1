"""A line of machines, and what it achieves with given buffers."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from availopt.models._arrays import Floats, Ints
from availopt.models._distribution import Distribution

CHANGES = ("cycle", "failures", "repair")


@dataclass(frozen=True)
class Performance:
    """Pieces per time, each buffer's mean level, and each machine's shares of time, which add up to 1.

    A machine that is both starved and blocked counts as blocked.
    """

    throughput: float
    levels: Floats
    working: Floats
    down: Floats
    blocked: Floats

    @property
    def starved(self) -> Floats:
        return np.append(0.0, np.maximum(1 - self.working - self.down - self.blocked, 0)[1:])


def phases_of(time: Distribution) -> int:
    """Of an Erlang time, or 0 for any other."""
    if time.family == "gamma" and float(time.parameters[1]).is_integer():
        return int(time.parameters[1])
    return int(time.family == "exponential")


@dataclass(frozen=True)
class Line:
    """`life` is in working time, and None for a reliable machine. A synchronous line uses only the means."""

    cycle: tuple[Distribution, ...]
    life: tuple[Distribution | None, ...]
    repair: tuple[Distribution, ...]
    after_service: bool = True
    restarts: bool = False
    is_synchronous: bool = False
    change: tuple[int, int, float] = (0, 0, 1.0)  # which of CHANGES, at which machine, is multiplied by what

    @property
    def size(self) -> int:
        return len(self.cycle)

    def capacities(self, buffers: Ints) -> Ints:
        """Gershwin's N, which also counts a finished piece that is held and the one in the next machine."""
        return buffers + 2 * self.after_service

    def changed(self, what: int, machine: int, factor: float) -> "Line":
        return replace(self, change=(what, machine, factor))

    def part(self, first: int, end: int) -> "Line":
        return replace(self, cycle=self.cycle[first:end], life=self.life[first:end], repair=self.repair[first:end])

    @cached_property
    def factors(self) -> Floats:
        found = np.ones((len(CHANGES), self.size))
        found[self.change[:2]] = self.change[2]
        return found

    @cached_property
    def means(self) -> Floats:
        """By machine: the cycle time, the rate of failure while working, and the repair time."""
        rates = [1 / life.mean if life else 0.0 for life in self.life]
        return self.factors * [[time.mean for time in self.cycle], rates, [time.mean for time in self.repair]]

    @cached_property
    def phases(self) -> Ints:
        return np.array([1 if self.is_synchronous else phases_of(time) for time in self.cycle])

    @cached_property
    def is_markov(self) -> bool:
        pairs = [(life, repair) for life, repair in zip(self.life, self.repair, strict=True) if life]
        is_memoryless = all(phases_of(life) == phases_of(repair) == 1 and repair.mean for life, repair in pairs)
        return self.is_synchronous or (bool(self.phases.all()) and is_memoryless)

    @property
    def is_exponential(self) -> bool:
        return self.is_markov and not self.is_synchronous and bool((self.phases == 1).all())

    def _work_per_piece(self, machine: int) -> float:
        """With what failures make it do again, if a formula gives that."""
        (cycle, rate, _), time, life = self.means[:, machine], self.cycle[machine], self.life[machine]
        if not (self.restarts and life) or self.is_synchronous or time.family == "exponential":
            return float(cycle)
        if phases_of(life) != 1 or time.family not in ("fixed", "gamma"):
            return math.nan
        shape = time.parameters[-1]
        hazard = rate * cycle if time.family == "fixed" else shape * math.log1p(rate * cycle / shape)
        return float(math.expm1(min(hazard, 200)) / rate)

    @cached_property
    def known_rates(self) -> Floats:
        """Each machine's output on its own; NaN where only a simulation can tell."""
        work = np.array([self._work_per_piece(machine) for machine in range(self.size)])
        return np.asarray(1 / (work * (1 + self.means[1] * self.means[2])))
