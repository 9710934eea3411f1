"""The fleets that the simulation search may try: a model's best, corrected by what is seen, and their neighbours."""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import replace
from itertools import permutations
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from availopt.models._arrays import Floats
from availopt.models.fleets._fleet import Fleet
from availopt.optimize.fleets.choose import COST, Model, best_plan
from availopt.optimize.fleets.options import Options, Picks
from availopt.optimize.search.aim import Aim
from availopt.optimize.search.explore import Grain
from availopt.optimize.search.sample import Sample
from availopt.optimize.solver import Effort

if TYPE_CHECKING:
    from optuna import Trial


class Plan(NamedTuple):
    fleet: Fleet
    cost: float
    picks: Picks


class Plans:
    grain = Grain(moves=40)

    def __init__(
        self, options: Options, model: Model, cost: Callable[[Picks], float], aim: Aim, effort: Effort
    ) -> None:
        self.options, self.model, self._cost, self.aim, self.effort = options, model, cost, aim, effort
        self.start = self._best(aim.limits)

    def _plan(self, picks: Picks) -> Plan | None:
        picks = tuple(np.clip(picks, 0, np.array(self.options.shape) - 1).tolist())
        return None if (fleet := self.options.fleet(picks)) is None else Plan(fleet, self._cost(picks), picks)

    def _best(self, limits: Floats) -> Plan:
        plan = self._plan(
            best_plan(self.options, self.model, self._cost, replace(self.aim, limits=limits), self.effort.share(0.3))[0]
        )
        assert plan is not None, "a study is checked for this"
        return plan

    def identity(self, plan: Plan) -> Hashable:
        return plan.picks

    def cost(self, plan: Plan) -> float:
        return plan.cost

    def safest(self) -> Plan:
        return self._best(self.aim.limits * (self.aim.limited == COST))

    def _stride(self, at: int) -> int:
        return max(self.options.shape[at] // 40, 1)

    def suggest(self, trial: "Trial") -> Plan:
        picks = [
            pick + self._stride(at) * trial.suggest_int(choice.name, -3, 3)
            if choice.is_range
            else trial.suggest_int(choice.name, 0, len(choice.values) - 1)
            for at, (choice, pick) in enumerate(zip(self.options.choices, self.start.picks, strict=True))
        ]
        return self._plan(tuple(picks)) or self.start

    def refit(self, sample: Sample, limits: Floats, well: bool = False) -> Plan:
        limited, forecast = self.aim.limited, self.model(sample.plan.picks)
        assert forecast is not None
        seen, expected = sample.estimate().value[limited], forecast[limited]
        return self._best(
            limits * np.where(seen * expected > 0, np.clip(expected / np.maximum(seen, 1e-300), 1e-3, 30), 1)
        )

    def moves(self, plan: Plan) -> Iterator[Plan]:
        steps = np.diag([self._stride(at) for at in range(len(plan.picks))])
        changes = [*-steps, *(up - down for up, down in permutations(steps, 2)), *steps]
        return filter(None, (self._plan(tuple(plan.picks + change)) for change in changes))
