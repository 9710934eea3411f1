"""The allocations that the simulation search may try: the decomposition's, reshaped, and resized to what is seen."""

from collections.abc import Hashable, Iterator
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np

from availopt.models._arrays import Floats, Ints
from availopt.models.lines._decomposition import Decomposition
from availopt.optimize.buffers.climb import Slopes, along
from availopt.optimize.buffers.problem import COST, INVENTORY, PROFIT, SLOTS, THROUGHPUT, Goal, Scores
from availopt.optimize.buffers.simulator import Design, LineSimulator
from availopt.optimize.search.explore import Grain
from availopt.optimize.search.sample import Sample

if TYPE_CHECKING:
    from optuna import Trial

_MOVES, _MOST_GROWTH = 40, 5


def identity(plan: Design) -> Hashable:
    return plan.buffers.tobytes(), plan.change


class Designs:
    """`proposal` is the decomposition's best allocation."""

    grain = Grain(moves=40, noise=0.003, indifference=0.05)
    identity = staticmethod(identity)

    def __init__(self, simulator: LineSimulator, goal: Goal, proposal: Ints) -> None:
        scores = Scores(simulator.sizing, partial(Decomposition(simulator.sizing.line).quickly, tolerance=2e-5))
        self.simulator, self.scores, self.goal, self.start = simulator, scores, goal, Design(proposal)
        self.sizing = replace(
            scores.sizing, most=np.minimum(scores.sizing.most, _MOST_GROWTH * (proposal + int(proposal.mean()) + 4))
        )
        self._corrected: dict[Hashable, Scores] = {}

    def cost(self, plan: Design) -> float:
        return float(plan.buffers.sum() if self.goal.objective == SLOTS else self.sizing.slot_cost @ plan.buffers)

    def safest(self) -> Design:
        limits = self.goal.limits.copy()
        limits[THROUGHPUT] = -2 * self.simulator.ceiling
        return self._resized(Scores(self.sizing, self.scores.model), Goal(THROUGHPUT, limits), self.start.buffers)

    def _resized(self, scores: Scores, goal: Goal, buffers: Ints) -> Design:
        return Design(along(scores, goal, buffers, int(buffers.sum())))

    def suggest(self, trial: "Trial") -> Design:
        buffers = self.start.buffers
        place = np.linspace(-1, 1, buffers.size)
        bend = trial.suggest_float("bowl", -0.4, 0.4) * place**2 + trial.suggest_float("tilt", -0.2, 0.2) * place
        weights = buffers ** trial.suggest_float("contrast", 0.5, 1.3) * np.exp(bend)
        size = trial.suggest_float("size", 0.75, 1.3) if self.goal.objective == PROFIT else 1.0
        return Design(self.sizing.shaped(weights, round(size * buffers.sum())))

    def _agreeing_with(self, sample: Sample) -> Scores:
        """The decomposition, with its loss to the ceiling and its levels scaled to a sample's."""
        seen, ceiling, (rate, levels) = (
            sample.estimate().value,
            self.simulator.ceiling,
            self.scores.model(sample.plan.buffers),
        )
        loss = np.clip((ceiling + seen[THROUGHPUT]) / max(ceiling - rate, 1e-9 * ceiling), 0.05, 20)
        shift, fuller = (
            -seen[THROUGHPUT] - (ceiling - loss * (ceiling - rate)),
            sample.details["levels"] / len(sample) / np.maximum(levels, 1e-9),
        )

        def model(buffers: Ints) -> tuple[float, Floats]:
            rate, levels = self.scores.model(buffers)
            return ceiling - loss * (ceiling - rate) + shift, levels * fuller

        return Scores(self.sizing, model)

    def refit(self, sample: Sample, limits: Floats, well: bool = False) -> Design:
        goal, stated = self.goal, self.goal.limits.copy()
        stated[goal.limited] = limits - self.simulator.offsets[goal.limited]
        scores = self._corrected[identity(sample.plan)] = self._agreeing_with(sample)
        if goal.objective == PROFIT and not Goal(PROFIT, stated).excess(scores(sample.plan.buffers)).any() and not well:
            return Design(sample.plan.buffers)  # its size is for the simulation to judge
        return self._resized(scores, Goal(goal.objective, stated), sample.plan.buffers)

    def moves(self, plan: Design) -> Iterator[Design]:
        buffers, scores = plan.buffers, self._corrected.get(identity(plan), self.scores)
        if self.goal.objective in (SLOTS, COST, INVENTORY):
            yield from (Design(self.sizing.shaped(buffers, int(buffers.sum()) - fewer)) for fewer in (1, 2))
        found = Slopes(scores, buffers, max(int(buffers.mean() / 6), 1)).moves(self.goal, buffers)
        yield from (Design(other) for _, other in islice(found, _MOVES))
