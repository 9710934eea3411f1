"""Records of lives, and what they show with no family assumed."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from availopt.models._arrays import Floats


@dataclass(frozen=True)
class Lives:
    """So many units, watched from an age of `entry`, ended after `lower` and by `upper`: infinite if they did not."""

    lower: Floats
    upper: Floats
    entry: Floats
    count: Floats

    @cached_property
    def failures(self) -> float:
        return float(self.count[self.upper < np.inf].sum())

    @cached_property
    def exposure(self) -> float:
        """The time watched, with a failure between inspections taken at their middle."""
        return float(
            self.count @ (np.where(self.upper < np.inf, (self.lower + self.upper) / 2, self.lower) - self.entry)
        )

    @cached_property
    def has_intervals(self) -> bool:
        return bool(((self.lower < self.upper) & (self.upper < np.inf)).any())

    def only(self, rows: slice) -> "Lives":
        return Lives(self.lower[rows], self.upper[rows], self.entry[rows], self.count[rows])

    def _below(self, ages: Floats, times: Floats) -> Floats:
        order = np.argsort(ages)
        return np.asarray(np.append(0, np.cumsum(self.count[order]))[np.searchsorted(ages[order], times)])

    def _kaplan_meier(self) -> tuple[Floats, Floats]:
        times, group = np.unique(self.upper[ended := self.upper < np.inf], return_inverse=True)
        at_risk = self._below(self.entry, times) - self._below(self.lower, times)
        survival = np.cumprod(1 - np.minimum(np.bincount(group, self.count[ended]) / np.maximum(at_risk, 1), 1))
        return times, 1 - (survival + np.append(1, survival[:-1])) / 2  # the middle of each step

    def _turnbull(self) -> tuple[Floats, Floats]:
        ends = np.union1d(self.upper, [np.inf])
        first = np.where(
            self.lower == self.upper, np.searchsorted(ends, self.upper), np.searchsorted(ends, self.lower, "right")
        )
        last, entered = np.searchsorted(ends, self.upper) + 1, np.searchsorted(ends, self.entry, "right")
        mass = np.full(ends.size, 1 / ends.size)
        for _ in range(int(np.clip(2e7 / self.count.size, 30, 2000))):
            sums = np.append(0, np.cumsum(mass))
            seen, unseen = (
                self.count / np.maximum(sums[last] - sums[first], 1e-300),
                self.count / np.maximum(1 - sums[entered], 1e-12),
            )
            steps = np.bincount(first, seen, ends.size + 1) - np.bincount(last, seen, ends.size + 1)
            steps -= np.bincount(
                entered, unseen, ends.size + 1
            )  # units like a late entrant that ended before its entry
            mass = np.maximum(mass * (np.cumsum(steps)[:-1] + unseen.sum()), 0)
            mass /= mass.sum()
        return ends[:-1], np.cumsum(mass)[:-1]

    def observed(self) -> tuple[Floats, Floats]:
        """Ages, and the share that has ended by each."""
        return self._turnbull() if self.has_intervals else self._kaplan_meier()
