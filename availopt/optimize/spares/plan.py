"""From a goal to a stock plan, scored again by the model, with its cost curve and what was proved about it."""

import logging
from dataclasses import dataclass, replace

import numpy as np

from availopt.models._arrays import Floats, Ints
from availopt.models.spares import Network, Service, evaluate
from availopt.models.spares._service import stock_to_fill_rate
from availopt.optimize.choices import Catalogue, Plan
from availopt.optimize.marginal import cost_curve
from availopt.optimize.prices import ROUNDING
from availopt.optimize.select import Selection, select
from availopt.optimize.solver import Effort
from availopt.optimize.spares.curve import curve_points, same_fill_rate
from availopt.optimize.spares.enumerate import Enumerator
from availopt.optimize.spares.fleet import select_for_fleet
from availopt.optimize.spares.goal import Goal, Scales, shortfall
from availopt.optimize.spares.search import Search
from availopt.optimize.spares.space import Space

_FLOOR = 1e-9
logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Solution:
    service: Service
    method: str
    feasible: bool
    bound: float | None  # on the goal's metric; for a goal that cannot be met, on the cost of the service asked
    gap: float | None  # as a share of the cost or shortfall
    separates: bool
    searched: Ints  # the top-level items whose families had too many plans to list
    floor: float
    out_of_time: bool
    curve_cost: Floats
    curve_measure: Floats
    same_fill_rate: tuple[float, Service] | None


def _floor(network: Network, goal: Goal) -> float:
    """Backorders so few that leaving them at every stock point cannot matter to the limits."""
    tightest = min((shortfall(*limit) for limit in goal.limits.items() if shortfall(*limit) > 0), default=1.0)
    return float(np.clip(1e-5 * tightest / network.demand_rate.size, 1e-100, _FLOOR))


class Planner:
    """The candidates for a goal and their cost curve, from which plans are then selected."""

    def __init__(self, scales: Scales, least: Ints, most: Ints, method: str, effort: Effort, in_full: bool) -> None:
        self.scales, self.network, self.effort = scales, scales.network, effort
        floor = _floor(self.network, scales.goal)
        self.space = Space(self.network, least, most, floor, method, effort.hasty)
        self.method = self.space.method
        if (free := scales.unit_cost == 0).any():  # nothing else would stop their stock from growing
            least = stock_to_fill_rate(self.network, floor, least, np.where(free, most, least), self.method).stock
            most = np.where(free, least, most)
            self.space = Space(self.network, least, most, floor, self.method, effort.hasty)
        self.emptiest = self.score(least)
        self.fullest = stock_to_fill_rate(self.network, floor, least, most, self.method)
        self.in_full = in_full
        self.rule = same_fill_rate(scales, least, most, self.method) if in_full else None
        self.enumerator = Enumerator(self.network, scales.unit_cost, self.method, scales.goal.measures, floor)
        self.listed = self.space.builders(self.enumerator, np.flatnonzero(~self.space.is_large), self.space.whole)
        self.search = None
        if self.space.is_large.any():
            logger.info("Searching the families that are too large to list")
            self.search = Search(self.space, scales, self.enumerator, self.fullest.stock, effort.share(0.4))
        self._look_around(None)

    def _look_around(self, centre: Ints | None) -> None:
        logger.info("Building the cost curve")
        self.catalogue = Catalogue(
            self.listed + (self.search.builders(centre) if self.search else []), self.effort.workers
        )
        self.curve = cost_curve(self.catalogue, self.scales.row(self.scales.goal.measures[0]))

    def score(self, stock: Ints) -> Service:
        return evaluate(self.network, stock, self.method)

    def meets(self, goal: Goal, service: Service) -> bool:
        affordable = goal.budget is None or self.scales.cost(service.stock) <= goal.budget * (1 + ROUNDING)
        return affordable and not self.scales.misses(service)

    def _select(self, catalogue: Catalogue, goal: Goal, known: Plan, effort: Effort, close: bool = True) -> Selection:
        close = close and not effort.hasty
        if not self.scales.separates(goal):
            return select_for_fleet(catalogue, self.scales, goal, effort, known, close)
        problem, curve = self.scales.problem(goal), None
        loss = problem.objective if problem.has_budget else problem.rows[0]
        if catalogue is self.catalogue and np.array_equal(loss, self.scales.row(self.scales.goal.measures[0])):
            curve = self.curve
        found = select(catalogue, problem, effort, known, curve, close=close)
        if goal.objective == "availability":
            found.bound = float(-np.expm1(-found.bound))
        return found

    def _value(self, goal: Goal, service: Service) -> float:
        return self.scales.value(goal, self.scales.plan(service).totals)

    def _improve(self, catalogue: Catalogue, goal: Goal, best: Service, effort: Effort) -> tuple[Service, Selection]:
        """Select a plan, and keep it only if the model itself finds that it meets the goal and is no worse."""
        logger.info("Closing the gap")
        if self.meets(self.scales.goal, best) and best is not self.fullest:
            effort.note(best.stock)
        found = first = self._select(catalogue, goal, self.scales.plan(best), effort)
        for margin in (1e-9, 1e-6, 0.0):
            if found.plan is None:
                break
            service = self.score(self.scales.stock(found.plan))
            if self.meets(goal, service):
                return (service if self._value(goal, service) <= self._value(goal, best) else best), first
            if margin and catalogue is self.catalogue:  # the tree's shorter tails let it just past a limit
                tighter = {name: shortfall(name, shortfall(name, x) * (1 - margin)) for name, x in goal.limits.items()}
                found = self._select(catalogue, replace(goal, limits=tighter), self.scales.plan(best), effort)
            else:
                break
        return best, first

    def solve(self, goal: Goal, best: Service, effort: Effort) -> tuple[Service, float]:
        """Improve on a plan that meets the goal. Also returns a bound on the cost or shortfall."""
        if self.rule and self.meets(goal, self.rule[1]):  # so that running out of time never leaves a worse plan
            best = min(best, self.score(self.rule[1].stock), key=lambda service: self._value(goal, service))
        if self.rule and self.meets(self.scales.goal, self.rule[1]):
            effort.note(self.rule[1].stock)
        if self.search is None or effort.hasty:
            best, found = self._improve(self.catalogue, goal, best, effort)
            return best, found.bound
        found = self._select(self.catalogue, goal, self.scales.plan(best), effort.share(0.2), close=False)
        centre = best.stock if found.plan is None else self.scales.stock(found.plan)
        centre = self.search.descend(centre, found.prices, effort.share(0.2))
        for _ in range(3):
            self._look_around(centre)
            before = self._value(goal, best)
            best, _ = self._improve(self.catalogue, goal, best, effort.share(0.3))
            if self._value(goal, best) >= before * (1 - 10 * effort.gap) or not effort.seconds_left:
                break
            centre = best.stock
        hopeful = self.space.builders(self.enumerator, self.search.families, self.space.optimistic())
        best, found = self._improve(Catalogue(self.listed + hopeful, effort.workers), goal, best, effort)
        return best, found.bound

    def report(self, service: Service, feasible: bool, bound: float | None) -> Solution:
        goal, gap, flows = self.scales.goal, None, self.network._flows
        if feasible and bound is not None:
            value = self._value(goal, service)
            gap = (value - bound) / value if value - bound > 1e-10 * value + self.space.floor * 1e-3 else 0.0
            exact = self.scales.cost(service.stock) if goal.objective == "cost" else getattr(service, goal.objective)
            bound = shortfall(goal.objective, bound) if gap else exact
        out_of_time = not self.effort.seconds_left
        cost = measure = np.zeros(0)
        if self.in_full:
            cost, measure = curve_points(self.catalogue, self.curve, self.scales, self.scales.cost(service.stock))
        return Solution(
            service=service,
            method=self.method,
            feasible=feasible,
            bound=bound,
            gap=gap,
            separates=self.scales.separates(goal),
            searched=flows.members[flows.family_start[1:] - 1][self.space.is_large],
            floor=self.space.floor,
            out_of_time=out_of_time,
            curve_cost=cost,
            curve_measure=measure,
            same_fill_rate=self.rule,
        )


def best_plan(scales: Scales, least: Ints, most: Ints, method: str, effort: Effort, in_full: bool = True) -> Solution:
    """The best stock between `least` and `most`. If the goal cannot be met, the plan that comes nearest."""
    planner, goal = Planner(scales, least, most, method, effort, in_full), scales.goal
    service_only = Goal("cost", goal.limits, each_site=goal.each_site)
    best, bound = planner.emptiest, scales.cost(planner.emptiest.stock)
    if scales.misses(best):
        if scales.misses(planner.fullest):
            return planner.report(planner.fullest, False, None)
        best, bound = planner.solve(service_only, planner.fullest, effort.share(1 if goal.objective == "cost" else 0.3))
        if not planner.meets(goal, best) and goal.budget is not None and bound <= goal.budget:
            best, bound = planner.solve(service_only, best, replace(effort, gap=0.0))
            if (
                not planner.meets(goal, best)
                and list(goal.limits) == ["availability"]
                and not scales.separates(service_only)
            ):
                other, _ = planner.solve(Goal("availability", budget=goal.budget), planner.emptiest, effort)
                best = other if planner.meets(goal, other) else best
    if not planner.meets(goal, best):
        return planner.report(best, False, bound)
    if goal.objective != "cost":
        best, bound = planner.solve(goal, best, effort)
    effort.note(best.stock)
    return planner.report(best, True, bound)
