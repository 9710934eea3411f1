"""One item of a kit: several units, all needed, that draw on one pool of spares.

While the pool lasts the units are independent. So the item is up with n spares if every unit is up and their failures
sum to at most n, and its increments are the convolution of theirs.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from availopt.models._arrays import Floats
from availopt.models._distribution import Distribution
from availopt.models.kits import _exponential, _renewal

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(10)


def _pooled(each: Floats, quantity: int) -> Floats:
    if quantity == 1:
        return each
    counts, total = np.arange(each.shape[1]), np.maximum(each.sum(1), 1e-300)
    mean = each @ counts / total
    spread = np.sqrt(np.maximum(each @ counts**2 / total - mean**2, 0) * quantity)
    size = min(int((quantity * mean + 12 * spread).max()) + 2 * counts.size, quantity * counts.size)
    return np.asarray(np.maximum(fft.irfft(fft.rfft(each, size) ** quantity, size), 0.0))


@dataclass(frozen=True)
class Item:
    life: Distribution
    replacement: Distribution
    quantity: int = 1

    @property
    def is_exponential(self) -> bool:
        return self.life.family == "exponential" and (
            self.replacement.family == "exponential" or not self.replacement.mean
        )

    @property
    def long_run(self) -> float:
        """MTTF / (MTTF + MTTR) for each unit."""
        return float((self.life.mean / (self.life.mean + self.replacement.mean)) ** self.quantity)

    def cycles(self, mission: float) -> float:
        return mission / (self.life.mean + self.replacement.mean)

    def increments(self, times: Floats, fineness: float = 1.0) -> Floats:
        """By time and n, what the nth spare adds; column 0 is the availability with none. Later spares add nothing."""
        if self.is_exponential:
            failures = times / self.life.mean
            replacements = times / self.replacement.mean if self.replacement.mean else np.full(times.size, np.inf)
            each = _exponential.up_after(
                failures, replacements, _exponential.most_failures(failures.max(), replacements.max())
            )
        else:
            cells = np.clip(800 * self.cycles(times.max()), 16384, 65536) * fineness
            each = _renewal.up_after(self.life, self.replacement, times, int(cells))
        return _pooled(each, self.quantity)

    def availabilities(self, times: Floats, fineness: float = 1.0) -> Floats:
        """By time and stock. The last column holds for any larger stock."""
        return np.minimum(np.cumsum(self.increments(times, fineness), 1), 1.0)

    def availability(self, times: Floats, stock: int, fineness: float = 1.0) -> Floats:
        table = self.availabilities(times, fineness)
        return table[:, min(stock, table.shape[1] - 1)]

    def adequate(self, at_end: Floats, tolerance: float) -> int | None:
        """The least stock from which `long_run` is within the tolerance, if it ever is."""
        outside = np.flatnonzero(np.abs(at_end - self.long_run) > tolerance)
        return 0 if not outside.size else None if outside[-1] == at_end.size - 1 else int(outside[-1]) + 1


def mission_times(items: Sequence[Item], mission: float) -> tuple[Floats, Floats]:
    """Times from 0 to the mission's end, and weights that give a mean over them.

    Panels halve towards the start, where replacements first tell, and are short enough to follow a pool's running out.
    """
    quickest = min(min(time.mean or np.inf for time in (item.life, item.replacement)) / item.quantity for item in items)
    panels = int(2 + 2 * np.sqrt(max(item.cycles(mission) * item.quantity for item in items)))
    edges = []
    for item in (item for item in items if not item.is_exponential):
        spread = np.sqrt(item.life.variance)
        panels = max(panels, min(int(mission / spread), 300) if spread else 0, 16)
        if not spread:  # its failures are steps, and the first replacements must not fall between the times
            starts = np.arange(min(int(item.cycles(mission)) + 1, 300)) * (item.life.mean + item.replacement.mean)
            edges += [starts, starts + item.life.mean]
    halvings = int(np.clip(np.log2(mission / panels / quickest) + 1 if mission else 0, 0, 40))
    edges += [np.linspace(0, mission, panels + 1), mission / panels * 0.5 ** np.arange(1, halvings + 1)]
    cuts = np.unique(np.concatenate(edges).clip(0, mission))
    half = np.diff(cuts)[:, None] / 2
    times = np.concatenate([[0.0], (cuts[:-1, None] + half * (_NODES + 1)).ravel(), [mission]])
    return times, np.concatenate([[0.0], (half * _WEIGHTS).ravel() / (mission or 1), [float(not mission)]])
