"""A goal over simulated measures, and when an interval decides it."""

from dataclasses import dataclass

import numpy as np

from availopt.models._arrays import Flags, Floats, Ints
from availopt.optimize.prices import ROUNDING
from availopt.optimize.search.sample import Estimate


@dataclass(frozen=True)
class Aim:
    """Minimise one measure, with others at most their limits."""

    objective: int
    limited: Ints
    limits: Floats

    def excess(self, found: Estimate) -> Floats:
        """By how much each limit seems to be missed."""
        return found.value[self.limited] - self.limits * (1 + ROUNDING)

    def violation(self, found: Estimate) -> float:
        return float((np.maximum(self.excess(found), 0) / np.maximum(self.limits, 1e-12)).sum())

    def used(self, values: Floats) -> float:
        """The shares of the limits that are taken up, in all. Of plans that tie, the one with most room is best."""
        return float(values[self.limited] @ (1 / np.maximum(self.limits, 1e-12)))

    def met(self, found: Estimate, risk: float = 0.025) -> Flags:
        return self.excess(found) + found.margin(risk)[self.limited] <= 0

    def missed(self, found: Estimate, risk: float = 0.025) -> Flags:
        return self.excess(found) - found.margin(risk)[self.limited] > 0
