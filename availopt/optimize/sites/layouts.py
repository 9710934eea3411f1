"""The layouts that the search may try. Location programs propose, and the guide adapts them to busy crews."""

import logging
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from functools import cache, cached_property
from itertools import islice, zip_longest
from typing import TYPE_CHECKING

import numpy as np

from availopt.models._arrays import Floats, Ints
from availopt.optimize.search.explore import Grain
from availopt.optimize.search.sample import Sample
from availopt.optimize.sites.descent import Descent, Ranking
from availopt.optimize.sites.guide import Guide
from availopt.optimize.sites.locate import guessed
from availopt.optimize.sites.median import good_sites
from availopt.optimize.sites.problem import LOCATED, Goal, Siting, loosened, open_sites
from availopt.optimize.sites.simulator import MEASURES
from availopt.optimize.solver import Effort

if TYPE_CHECKING:
    from optuna import Trial

logger = logging.getLogger(__name__)
_RUNGS, _TARGETS_A_STEP, _MOVES, _IDLE_SITES = 8, 6, 120, 100


def rungs(low: int, high: int, most: int = _RUNGS) -> list[int]:
    """Whole numbers from low to high: all of a few, or evenly in ratio."""
    spread = np.arange(low, high + 1) if high - low < most else np.geomspace(low, high, most).round()
    return sorted({int(value) for value in spread})


def identity(layout: Ints) -> Hashable:
    return (sites := np.flatnonzero(layout)).tobytes(), layout[sites].tobytes()


class Layouts:
    """`sound` is a layout that meets the limits which need no simulation, and `known` are others worth a try."""

    grain = Grain(moves=240, noise=0.003, indifference=0.2)
    identity = staticmethod(identity)

    def __init__(
        self, guide: Guide, siting: Siting, goal: Goal, sound: Ints, known: Sequence[Ints], effort: Effort
    ) -> None:
        self.guide, self.siting, self.goal, self.sound, self.effort = guide, siting, goal, sound, effort
        self.known = [layout for layout in known if siting.allows(layout)]
        self.forecasted = [name for name in goal.measures if name not in LOCATED]
        self.located = {name: limit for name, limit in goal.limits.items() if name in LOCATED and name != "cost"}
        self.fewest_sites = max(int(siting.required.sum()), 1)
        load = guide.region.failure_rate * (guide.region.repair_time + 2 * guide.between_jobs)
        ample = min(load + 6 * np.sqrt(load), guide.region.size) + min(siting.most_sites, _IDLE_SITES) + 1
        self.most_crews = siting.crews or max(int(ample), int(sound.sum()), *(int(each.sum()) for each in self.known))
        if siting.crew_cost and "cost" in goal.limits and not siting.crews:
            self.most_crews = min(self.most_crews, int(loosened(goal.limits["cost"]) / siting.crew_cost))
        self.is_priced = "cost" in goal.measures and bool(siting.fixed_cost.any())
        self.proposed: dict[Hashable, tuple[Ints, float, float]] = {}  # with cost and forecast travel
        self._bias: dict[Hashable, dict[str, float]] = {}
        self.propose, self._sites = cache(self._propose), cache(self._sites_for)

    def cost(self, plan: Ints) -> float:
        return self.siting.cost(plan)

    def _shortfall(self, layout: Ints) -> float:
        found = self.siting.measures(layout) if self.located else {}
        return sum(max(found[name] - loosened(limit), 0) / (limit or 1.0) for name, limit in self.located.items())

    def _travel(self, layout: Ints) -> Floats:
        return self.guide.travel(layout, 0, np.zeros(1, np.int64))

    def _ranking(self, limits: Sequence[float] | Floats, bias: dict[str, float]) -> Ranking:
        def ranking(cost: Floats, travel: Floats, crews: int) -> Floats:
            found = {name: self.guide.forecast(name, crews, travel) * bias.get(name, 1.0) for name in self.forecasted}
            found["cost"], excess = cost, np.zeros((2, cost.size))
            for name, limit in zip(self.goal.limits, limits, strict=True):
                if name in found:  # a budget is certain, so no forecast may buy its way past it
                    excess[int(name != "cost")] += np.maximum(found[name] - loosened(limit), 0) / (limit or 1.0)
            ranks = np.array([*excess, found.get(self.goal.objective, travel), travel, cost])
            return ranks.astype(np.float32).astype(np.float64) + (crews > self.most_crews)  # rounding is no gain

        return ranking

    def _descent(self, ranking: Ranking | None = None) -> Descent:
        ranking = ranking or self._ranking(list(self.goal.limits.values()), {})
        return Descent(self.guide, self.siting, ranking, self._shortfall)

    def _sites_for(self, count: int, thrift: float, program: str) -> Ints:
        siting, coarse = self.siting, self.guide.coarse
        # At a thrift of 1, an average site is worth the travel that one more would save.
        charges = siting.fixed_cost / (siting.fixed_cost.mean() or 1.0) * thrift * self.guide.from_centre / count**1.5
        sites = good_sites(
            coarse.times,
            coarse.weights,
            siting.required,
            count,
            charges + ~siting.most.astype(bool) * coarse.times.max(),
        )
        if program == "travel_time" and not self.located:
            return sites
        limits = {name: limit for name, limit in self.located.items() if name != "expected_coverage"}
        relaxed = replace(siting if limits else coarse, max_sites=count, crews=None, crew_cost=0.0)
        return np.flatnonzero(guessed(relaxed, Goal(program, limits), sites, self.effort))

    def _crews_for(self, sites: Ints) -> int:
        """As many as the budget buys or, with none, the fewest that are forecast to meet the limits."""
        siting, low, descent = self.siting, int(self.siting.fewest[sites].sum()), self._descent()
        high = max(min(self.most_crews, int(siting.most[sites].sum())), low)
        if siting.crew_cost and "cost" in self.goal.limits:
            room = loosened(self.goal.limits["cost"]) - siting.fixed_cost[sites].sum()
            high = max(min(high, int(room / siting.crew_cost)), low)
        while low < high and self.goal.objective == "cost":
            crews = min((low + high) // 2, 2 * low)
            layout = self.guide.coarse.staffed(sites, crews)
            low, high = (crews + 1, high) if layout is None or descent.rank(layout)[1] else (low, crews)
        return high

    def _propose(
        self, count: int, thrift: float = 0.0, load: float = 1.0, program: str = "travel_time", extra: int = 0
    ) -> Ints | None:
        sites = self._sites(count, thrift, program)
        layout = self.staffed(sites, self.siting.crews or max(self._crews_for(sites) + extra, 1))
        if layout is None:
            return None
        return self._noted(self.adapted(layout, load) if load else layout)

    def staffed(self, sites: Ints, crews: int) -> Ints | None:
        layout = self.guide.coarse.staffed(sites, crews)
        return layout if layout is not None and replace(self.siting, crews=None).allows(layout) else None

    def adapted(self, layout: Ints, load: float = 1.0) -> Ints:
        """With the same crews, no more sites and, if cost counts, no more cost: the least travel for busy crews."""
        most = loosened(self.cost(layout)) if self.is_priced else np.inf
        within = replace(self.siting, crews=int(layout.sum()), max_sites=int(open_sites(layout)))

        def ranking(cost: Floats, travel: Floats, crews: int) -> Floats:
            return np.array([cost > most, travel.astype(np.float32)], np.float64)

        return Descent(self.guide, within, ranking, self._shortfall, load).descended(layout, self.effort)

    def _noted(self, layout: Ints) -> Ints:
        if not self._shortfall(layout):
            self.proposed.setdefault(identity(layout), (layout, self.cost(layout), float(self._travel(layout)[0])))
        return layout

    def _best_proposed(self, ranking: Ranking) -> list[Ints]:
        def rank(entry: tuple[Ints, float, float]) -> list[float]:
            return list(ranking(np.array(entry[1:2]), np.array(entry[2:]), int(entry[0].sum()))[:, 0])

        return [layout for layout, _, _ in sorted(self.proposed.values(), key=rank)]

    @cached_property
    def most_sites(self) -> int:
        """Sites beyond the crews that a goal calls for could not be staffed."""
        crews = self.siting.crews or int(1.5 * self._crews_for(self._sites(self.fewest_sites, 0.0, "travel_time"))) + 2
        most = crews if self.siting.crews or (self.siting.most >= self.most_crews).all() else self.most_crews
        return max(min(self.siting.most_sites, self.most_crews, max(most, open_sites(self.sound))), self.fewest_sites)

    @cached_property
    def start(self) -> Ints:
        logger.info("Proposing layouts")
        descent = self._descent()
        for layout in self.sound, *self.known:
            self._noted(layout)
        for count in rungs(self.fewest_sites, self.most_sites):
            for thrift in (0.0, 0.5, 3.0) if self.is_priced else (0.0,):
                self.propose(count, thrift)
        for layout in self._best_proposed(descent.ranking)[:3]:
            self._noted(descent.descended(layout, self.effort))
        return self._best_proposed(descent.ranking)[0]

    def safest(self) -> Ints:
        limits = [limit if name in LOCATED else limit / 30 for name, limit in self.goal.limits.items()]
        descent = self._descent(self._ranking(limits, {}))
        return descent.descended(self._best_proposed(descent.ranking)[0], self.effort)

    def suggest(self, trial: "Trial") -> Ints:
        programs = ["travel_time", "worst_travel_time", *["coverage"] * (self.siting.response_limit is not None)]
        layout = self.propose(
            trial.suggest_int("sites", self.fewest_sites, self.most_sites),
            2.0 ** trial.suggest_int("thrift", -3, 3) if self.is_priced else 0.0,
            trial.suggest_int("load", 0, 6) / 5,
            trial.suggest_categorical("program", programs),
            0 if self.siting.crews or self.goal.objective != "cost" else trial.suggest_int("extra crews", -1, 1),
        )
        return self.start if layout is None else layout

    def refit(self, sample: Sample, limits: Floats, well: bool = False) -> Ints:
        """The forecast is scaled to agree with the sample, and asked again."""
        seen, plan = sample.estimate().value, sample.plan
        travel, bias = self._travel(plan), {}
        for name in self.forecasted:
            forecast = self.guide.forecast(name, int(plan.sum()), travel)[0]
            bias[name] = float(np.clip(seen[MEASURES.index(name)] / forecast, 0.05, 1e6))
        self._bias[identity(plan)] = bias
        if all(name in LOCATED for name in self.goal.limits):
            return np.asarray(plan)
        descent = self._descent(self._ranking(limits, bias))
        self._noted(plan)
        layout = self._best_proposed(descent.ranking)[0]
        return self._noted(descent.descended(layout, self.effort) if well else descent.resized(layout, self.effort))

    def _neighbours(self, plan: Ints) -> Iterator[Ints]:
        """Each sort of move in turn, so that a sort that the forecast misjudges still gets its tries."""
        descent = self._descent(self._ranking(list(self.goal.limits.values()), self._bias.get(identity(plan), {})))
        own, cost, sorts = descent.rank(plan), self.cost(plan), defaultdict(list)
        for step in descent.steps(plan):
            options = list(descent.reach(plan, step).layouts())
            opening = [option for option in options if np.any((option[1] > 0) & (plan == 0))]
            within = [option for option in options if not np.any((option[1] > 0) & (plan == 0))]
            for opens, found in (True, opening), (False, within):
                for rank, layout in islice(found, _TARGETS_A_STEP):
                    dearer = np.sign(self.cost(layout) - cost) * (self.goal.objective == "cost")
                    is_idle = (dearer > 0 and not own[1]) or (step.added < step.taken and self.goal.objective != "cost")
                    if rank[0] <= own[0] and not is_idle:
                        sorts[np.sign(step.added - step.taken), opens, step.taken > 1, dearer].append((rank, layout))
        queues = sorted(
            (sorted(found, key=lambda each: each[0]) for found in sorts.values()), key=lambda found: found[0][0]
        )
        shortfall = self._shortfall(plan)
        for turn in zip_longest(*queues):
            yield from (each[1] for each in turn if each and self._shortfall(each[1]) <= shortfall)

    def moves(self, plan: Ints) -> Iterator[Ints]:
        yield from self.known
        yield from self._best_proposed(self._descent().ranking)[: 2 * _RUNGS]
        yield from islice(self._neighbours(plan), _MOVES)
