"""The line's simulation as the shared search sees it.

In the long run, each machine's share of time busy, times its own rate, is the line's throughput. A mean of those,
weighted to the machines that matter, cancels much of their own luck, and so varies less than the count of pieces.
"""

from typing import NamedTuple

import numpy as np

from availopt.models._arrays import Floats, Ints
from availopt.models.lines._decomposition import Decomposition
from availopt.models.lines._line import Line
from availopt.models.lines._simulation import own_rates, replicate
from availopt.optimize.buffers.problem import MEASURES, Goal, Sizing
from availopt.optimize.search.aim import Aim
from availopt.optimize.search.runner import Length
from availopt.optimize.search.sample import Observation

_STEPS_AN_EVENT = 10  # pieces through a machine that cost what one failure does in other simulations


class Design(NamedTuple):
    buffers: Ints
    change: tuple[int, int, float] = (0, 0, 1.0)  # as in a Line


def event_rate(line: Line) -> float:
    return float(own_rates(line).min() * (line.size + line.means[0] @ line.means[1]) / _STEPS_AN_EVENT)


def influence(line: Line, buffers: Ints) -> Floats:
    """Each machine's share in what being slower would lose, by decomposition."""
    rates = [
        Decomposition(line.changed(*((2, machine, 1.1) if line.is_synchronous else (0, machine, 1.02)))).quickly(
            buffers
        )[0]
        for machine in range(line.size)
    ]
    losses = np.maximum(np.nan_to_num(Decomposition(line).quickly(buffers)[0] - np.array(rates)), 1e-12)
    return np.asarray(losses / losses.sum())


class LineSimulator:
    """Its measures are MEASURES, and then each again from its best conceivable value, as a limit needs it."""

    def __init__(self, sizing: Sizing, typical: Ints, is_transient: bool = False) -> None:
        line = sizing.line
        self.sizing, self.event_rate, self.ceiling = sizing, event_rate(line), float(own_rates(line).min())
        self.offsets = (1 / line.means[0].max() if is_transient else self.ceiling) * np.array(
            [1, sizing.margin, 0, 0, 0]
        )
        self._weights = None if np.isnan(line.known_rates).any() else influence(line, typical)
        self._lines = {line.change: line}

    def aim(self, goal: Goal) -> Aim:
        return Aim(
            goal.objective, goal.limited + len(MEASURES), (goal.limits + self.offsets * (1 + 1e-10))[goal.limited]
        )

    def settling_time(self, plan: Design) -> float:
        """A buffer fills or empties by the drift between the slowest machines on either side, or else by chance."""
        line, rates = self.sizing.line, own_rates(self.sizing.line)
        cycle, failure, repair = line.means
        sizes, steady = line.capacities(plan.buffers), [time.variance / time.mean**2 for time in line.cycle]
        spread = (
            2
            * self.ceiling
            * float(np.mean(np.array(steady) * (not line.is_synchronous) + 2 * failure * repair**2 / cycle))
        )
        drift = np.minimum.accumulate(rates)[:-1] - np.minimum.accumulate(rates[::-1])[-2::-1]
        with np.errstate(divide="ignore", invalid="ignore"):
            by_drift = np.where(drift > 0, sizes / drift, spread / drift**2)
            times = np.nan_to_num(np.fmin(by_drift, 0.25 * sizes * sizes.sum() / np.float64(spread)), posinf=0.0)
        return float(2 * times.max() + 10 * (cycle.sum() + (repair * (failure > 0)).max()))

    def congestion(self, plan: Design, key: int, length: Length, periods: int) -> Floats:
        """The pieces that come out, which are few until the line has filled."""
        edges = np.append(0, length.warm_up + np.linspace(0, length.horizon, periods + 1))
        return replicate(self.sizing.line, plan.buffers, key, 0.0, edges[-1], edges).made[1:]

    def observe(self, plan: Design, key: int, length: Length, in_full: bool) -> Observation:
        line = self._lines.setdefault(plan.change, self.sizing.line.changed(*plan.change))
        run = replicate(line, plan.buffers, key, *length)
        throughput = run.throughput
        if (
            self._weights is not None
            and length.warm_up
            and (line.means[1].any() or any(time.variance for time in line.cycle))
        ):
            throughput = float(self._weights @ (run.busy * line.known_rates))
        measures = self.sizing.measures(plan.buffers, throughput, run.levels)
        details = {"levels": run.levels, "busy": run.busy, "down": run.down, "blocked": run.blocked}
        return Observation(np.append(measures, measures + self.offsets), np.ones(2 * measures.size), details)
