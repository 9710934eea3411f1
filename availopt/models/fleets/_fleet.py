"""A fleet, what may change in it over time, and a duty to restore it."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from availopt.models._arrays import Floats
from availopt.models._distribution import Distribution

TIME, UNITS, FAILURE, REPAIR, CAPACITY, ADMISSION = range(6)  # the columns of `Fleet.rates`


class Stage(NamedTuple):
    """The fleet from some time on."""

    time: float
    units: float
    mtbf: Distribution
    repair_time: Distribution
    repair_capacity: float
    admission_time: float


class Duty(NamedTuple):
    """With fewer than `below` up, the fleet is brought back to `level` after a delay, by new units or repairs."""

    below: float = -math.inf
    level: float = 0.0
    delay: float = 0.0
    supplies: bool = False


@dataclass(frozen=True)
class Fleet:
    stages: tuple[Stage, ...]
    required: float
    waiting: float = 0.0
    in_repair: float = 0.0

    @property
    def rates(self) -> Floats:
        rows = [
            (time, units, 1 / life.mean, 1 / repair.mean, *rest) for time, units, life, repair, *rest in self.stages
        ]
        return np.array(rows, np.float64)

    @property
    def is_exponential(self) -> bool:
        return all(stage.mtbf.family == stage.repair_time.family == "exponential" for stage in self.stages)

    @property
    def failure_rate(self) -> float:
        """At most, in the long run."""
        return max(
            min(each.units / (each.mtbf.mean + each.repair_time.mean), each.repair_capacity / each.repair_time.mean)
            for each in self.stages
        )

    def unit_times(self, edges: Floats) -> Floats:
        """The integral of the fleet's size over each period."""
        times, units = self.rates[:, :2].T
        return np.asarray(np.diff(np.maximum(edges[:, None] - times, 0) @ np.diff(units, prepend=0)))
