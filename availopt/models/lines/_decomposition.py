"""A long line as two-machine lines, whose pseudo-machines stand for everything upstream and downstream of a buffer.

Exponential lines follow Choong and Gershwin's equations, and synchronous ones Dallery, David and Xie's.
"""

import math
from functools import cached_property

import numpy as np

from availopt.models._arrays import Floats, Ints, quotient
from availopt.models._kernel import kernel, subkernel
from availopt.models.lines import _pair
from availopt.models.lines._line import Line, Performance
from availopt.models.lines._pair import BLOCKED, EMPTY, FULL, LEVEL, RATE, STARVED
from availopt.models.lines._simulation import own_rates

_SWEEPS, _MOST_PARTS, _CLOSE = 3000, 100, 1e-11


@subkernel
def _solve(pair: Floats, size: float, is_synchronous: bool, found: Floats) -> None:
    if is_synchronous:
        _pair.synchronous(pair[0, 1], pair[0, 2], pair[1, 1], pair[1, 2], size, found)
    else:
        _pair.exponential(pair[0, 0], pair[0, 1], pair[0, 2], pair[1, 0], pair[1, 1], pair[1, 2], size, found)


@subkernel
def _pass_on(
    machine: Floats, beyond: Floats, facing: Floats, rate: float, stopped: float, is_synchronous: bool, pseudo: Floats
) -> None:
    """A pseudo-machine from its real machine and the two-machine line on that machine's other side."""
    odds, lost = machine[1] / machine[2], stopped / rate
    time = (1 + odds) / machine[0] + 1 / rate - (1 + facing[1] / facing[2]) / facing[0]  # a piece, on its own
    if is_synchronous:
        all_odds = max(time - 1, lost, 1e-300)
        pseudo[2] = machine[2] + (beyond[2] - machine[2]) * lost / all_odds
        pseudo[1] = all_odds * pseudo[2]
    else:
        pseudo[0] = (1 + odds) / max(time - lost, (1 + odds) / machine[0])
        pseudo[1] = machine[1] + pseudo[0] * beyond[2] * lost
        pseudo[2] = pseudo[1] / (odds + pseudo[0] * lost) if pseudo[1] > 1e-280 else machine[2]


@subkernel
def _leap(pairs: Floats, past: Floats, leaps: bool) -> bool:
    """Note how the downstream machines moved. If their moves shrink steadily, jump to where that would end."""
    along = before = now = 0.0
    for at in range(pairs.shape[0]):
        for part in range(3):
            move = (pairs[at, 1, part] - past[at, 0, part]) / max(pairs[at, 1, part], 1e-300)
            along, before, now = along + move * past[at, 1, part], before + past[at, 1, part] ** 2, now + move * move
            past[at, 0, part], past[at, 1, part] = pairs[at, 1, part], move
    if not (leaps and 0.3 * before < along < 0.999 * before and along * along > 0.99 * before * now):
        return False
    gain = min(along / (before - along), 0.2 / math.sqrt(now))
    for at in range(pairs.shape[0]):
        for part in range(3):
            pairs[at, 1, part] = past[at, 0, part] = pairs[at, 1, part] * (1 + gain * past[at, 1, part])
    return True


@kernel
def _sweep(
    machines: Floats,
    sizes: Floats,
    is_synchronous: bool,
    tolerance: float,
    sweeps: int,
    pairs: Floats,
    past: Floats,
    found: Floats,
) -> float:
    """Returns the spread of the buffers' flows, as a share. `pairs` holds μ, p and r by buffer and side."""
    last = sizes.size - 1
    _solve(pairs[0], sizes[0], is_synchronous, found[0])
    for sweep in range(sweeps):
        for at in range(1, last + 1):
            before, seen = pairs[at - 1], found[at - 1]
            _pass_on(machines[at], before[0], before[1], seen[RATE], seen[STARVED], is_synchronous, pairs[at, 0])
            _solve(pairs[at], sizes[at], is_synchronous, found[at])
        least = most = found[last, RATE]
        for at in range(last - 1, -1, -1):
            after, seen = pairs[at + 1], found[at + 1]
            least, most = min(least, found[at, RATE]), max(most, found[at, RATE])
            _pass_on(machines[at + 1], after[1], after[0], seen[RATE], seen[BLOCKED], is_synchronous, pairs[at, 1])
            _solve(pairs[at], sizes[at], is_synchronous, found[at])
            least, most = min(least, found[at, RATE]), max(most, found[at, RATE])
        if most - least <= tolerance * most:
            break
        if _leap(pairs, past, sweep % 5 == 4 and sweep < sweeps // 4):
            _solve(pairs[0], sizes[0], is_synchronous, found[0])
    return float((most - least) / most)


class Decomposition:
    """Other times are matched by their variances: a steadier piece is cut into more exponential parts."""

    def __init__(self, line: Line) -> None:
        self.line, self.spread = line, 0.0  # of the latest solution; above the tolerance, it did not converge
        variation = np.mean([time.variance / time.mean**2 for time in line.cycle])
        self.parts = 1.0 if line.is_synchronous else 1 / max(float(variation), 1 / _MOST_PARTS)
        self._pairs = self._fresh()

    @cached_property
    def _machines(self) -> Floats:
        line, (cycle, failure, repair) = self.line, self.line.means
        failure, repair = failure * (repair > 0), np.where(failure * repair > 0, repair, cycle)
        if line.is_synchronous:
            return np.column_stack([np.ones(line.size), failure * cycle, cycle / repair])
        variations = [
            (life.variance / life.mean**2 + time.variance / time.mean**2) / 2 if life and time.mean else 1.0
            for life, time in zip(line.life, line.repair, strict=True)
        ]
        oftener, speed = 1 / np.maximum(variations, 0.05), own_rates(line) * (1 + failure * repair)
        return np.column_stack([speed * self.parts, failure * oftener, oftener / repair])

    def _fresh(self) -> Floats:
        return np.stack([self._machines[:-1], self._machines[1:]], 1)

    def _solved(self, buffers: Ints, pairs: Floats, tolerance: float) -> tuple[float, Floats, Floats]:
        line, capacities = self.line, self.line.capacities(buffers)
        sizes = np.maximum(self.parts * (capacities - 1) + 1, 2.0 if line.is_synchronous else 1.0)
        found = np.empty((buffers.size, _pair.SIZE))
        self.spread = _sweep(
            self._machines, sizes, line.is_synchronous, tolerance, _SWEEPS, pairs, np.zeros_like(pairs), found
        )
        rate = found[:, RATE].sum() / buffers.size / (line.means[0, 0] if line.is_synchronous else self.parts)
        if line.is_synchronous and capacities.min() == 1:  # such a buffer's two machines can only take turns
            times = 1 / line.known_rates
            rate = min(rate, 1 / (times[:-1] + times[1:])[capacities == 1].max())
        return float(rate), found[:, LEVEL] / sizes * capacities, found

    def quickly(self, buffers: Ints, tolerance: float = 1e-7) -> tuple[float, Floats]:
        """Throughput and levels, starting from the latest solution."""
        found = self._solved(buffers, self._pairs, tolerance)
        if not self.spread <= tolerance:
            self._pairs = self._fresh()
            found = self._solved(buffers, self._pairs, tolerance)
        return found[:2]

    def precisely(self, buffers: Ints) -> tuple[float, Floats]:
        """The very figures that `performance` gives."""
        return self._solved(buffers, self._fresh(), _CLOSE)[:2]

    def performance(self, buffers: Ints, tolerance: float = _CLOSE) -> Performance:
        rate, levels, found = self._solved(buffers, self._fresh(), tolerance)
        busy, odds = np.minimum(rate / own_rates(self.line), 1), self.line.means[1] * self.line.means[2]
        empty, full = np.append(0.0, found[:, EMPTY]), np.append(found[:, FULL], 0.0)
        return Performance(
            rate, levels, busy / (1 + odds), busy * odds / (1 + odds), (1 - busy) * quotient(full, empty + full)
        )
