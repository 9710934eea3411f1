"""A buffer allocation problem. Less is better in its measures, so throughput and profit are negative."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from availopt.models._arrays import Floats, Ints, rounded
from availopt.models.lines._line import Line
from availopt.optimize.prices import ROUNDING

MEASURES = ("throughput", "profit", "slots", "cost", "inventory")
THROUGHPUT, PROFIT, SLOTS, COST, INVENTORY = range(5)
SIGNS = np.array([-1, -1, 1, 1, 1])
MOST_SLOTS = 10_000_000  # in one buffer

Model = Callable[[Ints], tuple[float, Floats]]  # from buffers to throughput and levels


@dataclass(frozen=True)
class Sizing:
    """Arrays are by buffer."""

    line: Line
    fewest: Ints
    most: Ints
    slot_cost: Floats
    holding_cost: Floats
    margin: float

    def measures(self, buffers: Ints, throughput: float, levels: Floats) -> Floats:
        cost = self.slot_cost @ buffers + self.holding_cost @ levels
        return np.array([-throughput, cost - self.margin * throughput, buffers.sum(), cost, levels.sum()])

    def shaped(self, weights: Floats | Ints, slots: int) -> Ints:
        """So many slots in proportion to some weights, as nearly as the limits allow. One more slot moves no other."""
        shares = (weights + 0.25) * (1 + 1e-7 * np.arange(weights.size))  # none is 0, and no two tie
        slots, low, high = int(np.clip(slots, self.fewest.sum(), self.most.sum())), 0.0, (slots + 1) / shares.min()
        for _ in range(120):
            buffers = np.clip(np.rint((scale := (low + high) / 2) * shares), self.fewest, self.most).astype(np.int64)
            if (total := buffers.sum()) == slots:
                break
            low, high = (scale, high) if total < slots else (low, scale)
        return np.asarray(buffers)


@dataclass(frozen=True)
class Goal:
    objective: int
    limits: Floats  # by measure; infinite where there is none

    @property
    def limited(self) -> Ints:
        return np.flatnonzero(np.isfinite(self.limits))

    def excess(self, measures: Floats) -> Floats:
        """By measure, the share by which its limit is missed."""
        scale = np.where(np.isfinite(self.limits) & (self.limits != 0), np.abs(self.limits), 1.0)
        return np.asarray(np.maximum((measures - self.limits) / scale - ROUNDING, 0))

    def ranks(self, measures: Floats) -> Floats:
        """What decides between allocations, most important first. A budget is kept before a target is reached."""
        excess, tie = self.excess(measures), SLOTS if self.objective == THROUGHPUT else THROUGHPUT
        budgets, targets = excess[..., SLOTS : COST + 1].sum(-1), excess[..., :SLOTS].sum(-1) + excess[..., INVENTORY]
        return rounded(np.array([budgets, targets, measures[..., self.objective], measures[..., tie]]))

    def rank(self, measures: Floats) -> tuple[float, ...]:
        return tuple(self.ranks(measures).tolist())


class Scores:
    """A model's measures of allocations, each worked out once."""

    def __init__(self, sizing: Sizing, model: Model) -> None:
        self.sizing, self.model, self._known = sizing, model, dict[bytes, Floats]()

    def __call__(self, buffers: Ints) -> Floats:
        if (name := buffers.tobytes()) not in self._known:
            self._known[name] = self.sizing.measures(buffers, *self.model(buffers))
        return self._known[name]
