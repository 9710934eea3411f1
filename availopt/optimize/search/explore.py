"""Looking for good plans: Optuna over a few parameters around the analytic plan, and then local moves.

Every plan is simulated on the same random numbers. Choosing flatters what is seen here, so it is never reported.
"""

import logging
from collections.abc import Hashable, Iterable
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

import numpy as np

from availopt.models._arrays import Floats
from availopt.optimize.search.aim import Aim
from availopt.optimize.search.runner import CALIBRATION, SEARCH, Length, Runner
from availopt.optimize.search.sample import Sample
from availopt.optimize.search.trials import run_trials
from availopt.optimize.solver import Effort

if TYPE_CHECKING:
    from optuna import Trial

logger = logging.getLogger(__name__)
_REFITS, _FEWEST = 3, 4
_LADDER = (1.015, 1.0, 0.99, 0.975, 0.95, 0.9)


class Grain(NamedTuple):
    """How finely a kind's plans differ, and so how closely the search must look."""

    moves: int = 80
    noise: float = 0.015  # the standard error of a plan's level while exploring, as a share of it
    indifference: float = 1.0  # the share of the precision within which plans tie


class Space(Protocol):
    """The plans of one kind of study."""

    @property
    def grain(self) -> Grain: ...

    @property
    def start(self) -> Any: ...

    def safest(self) -> Any:
        """The plan most likely to meet the limits."""

    def identity(self, plan: Any) -> Hashable: ...

    def cost(self, plan: Any) -> float: ...

    def suggest(self, trial: "Trial") -> Any: ...

    def refit(self, sample: Sample, limits: Floats, well: bool = False) -> Any:
        """The best plan for these limits that a sample's details point to; at worst, the sample's own.

        It is called hundreds of times, so it may be rough unless asked to do `well`.
        """

    def moves(self, plan: Any) -> Iterable[Any]:
        """Neighbours, the most promising first."""


class Explorer:
    def __init__(self, runner: Runner, space: Space, aim: Aim, length: Length, events: float, effort: Effort) -> None:
        self.runner, self.space, self.aim, self.length, self.effort = runner, space, aim, length, effort
        self.events, self.end = events, runner.events + events
        self.samples: dict[Hashable, Sample] = {}
        self._refitted: dict[Hashable, Any] = {}
        self.count = 2 * _FEWEST

    def _spent(self, share: float = 1.0) -> bool:
        return self.runner.events > self.end - (1 - share) * self.events or not self.effort.seconds_left

    def _sample(self, plan: Any) -> Sample:
        sample = self.samples.setdefault(self.space.identity(plan), Sample(plan))
        self.runner.extend([sample], self.count, SEARCH, self.length, self.effort)
        return sample

    def _rank(self, sample: Sample) -> tuple[float, float, float]:
        found = sample.estimate()
        return self.aim.violation(found), float(found.value[self.aim.objective]), self.aim.used(found.value)

    def _visit(self, plan: Any) -> Sample:
        """The best of a plan and of the refits that follow from it."""
        chain = [self._sample(plan)]
        for _ in range(_REFITS):
            if (name := self.space.identity(chain[-1].plan)) not in self._refitted:
                if not self.effort.seconds_left:
                    break
                self._refitted[name] = self.space.refit(chain[-1], self.aim.limits)
            if (following := self._sample(self._refitted[name])) is chain[-1]:
                break
            chain.append(following)
            violation, value, _ = self._rank(following)
            least_violation, best_value, _ = self._rank(self.best)
            if value > best_value + 0.01 * abs(best_value) and violation < 0.05 and not least_violation:
                break
        self.runner.note(self.best.plan)
        return min(chain, key=self._rank)

    @property
    def best(self) -> Sample:
        return min(self.samples.values(), key=self._rank)

    def _size_samples(self, trials: int) -> None:
        """Enough replications to tell plans apart, if the budget allows."""
        affordable = int(self.events / (2 * trials + self.space.grain.moves) / self.runner.work(self.length))
        self.count = int(np.clip(affordable, _FEWEST, self.count))
        found, watched = self._sample(self.space.start).estimate(), np.append(self.aim.limited, self.aim.objective)
        noise = (found.error[watched] / np.maximum(np.abs(found.value[watched]), 1e-300)).max()
        self.count = int(
            np.clip(found.size * (noise / self.space.grain.noise) ** 2, self.count, max(affordable, self.count))
        )

    def _attempt(self, trial: "Trial") -> tuple[float, float]:
        return self._rank(self._visit(self.space.suggest(trial)))[:2]

    def _move_locally(self) -> None:
        left, centre = self.space.grain.moves, None
        while centre is not (centre := self.best):
            for plan in self.space.moves(centre.plan):
                if not left or self._spent():
                    return
                logger.info("Searching: local move %d", self.space.grain.moves - left + 1)
                left -= self.space.identity(plan) not in self._refitted
                self._visit(plan)
                if self.best is not centre:
                    break

    def explore(self, trials: int) -> None:
        self._size_samples(trials)
        self._visit(self.space.start)
        run_trials(self.runner, trials, self._attempt, lambda: self._spent(0.6))
        self._move_locally()

    def finalists(self, most: int, headroom: Floats) -> list[Any]:
        """The best few plans. The search's luck moves every plan's level alike, so a longer run corrects for it."""
        aim, ranked = self.aim, sorted(self.samples.values(), key=self._rank)
        long = Sample(ranked[0].plan)
        count = min(12 * self.count, max(int(self.events / 6 / self.runner.work(self.length)), self.count))
        self.runner.extend([long], count, CALIBRATION, self.length, self.effort)
        seen, truth = ranked[0].estimate(), long.estimate()
        luck = np.clip((seen.value + 1e-300) / (truth.value + 1e-300), 0.7, 1.4)[aim.limited]
        limits, is_noisy = aim.limits * (1 - headroom), truth.error[aim.limited] > 0

        def likely(sample: Sample) -> tuple[float, ...]:
            found = sample.estimate()
            excess = found.value[aim.limited] / luck - limits * (1 + 0.005 * is_noisy + 1e-9)
            return float(np.maximum(excess, 0).sum()), *self._rank(sample)[1:]

        plans = [
            self.space.refit(long, limits * np.where(is_noisy, step, 1), well=True)
            for step in _LADDER
            if is_noisy.any() or step == 1
        ]
        for sample in ranked[:4]:
            self._sample(self.space.refit(sample, limits * luck * np.where(is_noisy, 0.99, 1)))
        plans += [sample.plan for sample in sorted(self.samples.values(), key=likely)[:most]]
        return list({self.space.identity(plan): plan for plan in plans}.values())[:most]
