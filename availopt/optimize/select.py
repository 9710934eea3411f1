"""The best plan in a catalogue, with a bound that proves it.

Prices on the limits give a bound and a first plan. A plan that takes an option costs at least the bound plus that
option's regret, so only options of small regret can be in a better plan. A program chooses among those, and the set
is widened until the gap is closed or the time is spent.
"""

from dataclasses import dataclass

import numpy as np

from availopt.models._arrays import Floats, Ints
from availopt.optimize.choices import Catalogue, Plan, Tree, join, keep, options_of, plan_of, regrets
from availopt.optimize.marginal import Curve
from availopt.optimize.menu import flattened, menu_of
from availopt.optimize.prices import Dual, Problem, best_dual
from availopt.optimize.program import bound_beside, pick
from availopt.optimize.solver import Effort
from availopt.optimize.split import dearest, planes_under, root_prices

_FIRST_CORE, _WIDEST_CORE, _MOST_VARIABLES = 400, 1_000_000, 150_000
_SMALL_PROGRAM, _TRIAL_NODES = 400, 200


@dataclass
class Selection:
    plan: Plan | None  # None if no plan that meets the limits was found
    value: float
    bound: float
    prices: Floats

    def offer(self, plan: Plan, problem: Problem) -> bool:
        value = float(problem.objective @ plan.totals)
        if better := value < self.value and not problem.missed(plan.totals).any():
            self.plan, self.value = plan, value
        return better

    def within(self, gap: float) -> bool:
        return self.bound >= self.value * (1 - max(gap, 1e-11))


def _raise_prices(catalogue: Catalogue, problem: Problem, dual: Dual, plan: Plan, found: Selection) -> None:
    """Offer a plan that meets the limits, by raising the prices of those that it misses."""
    multipliers, step = dual.multipliers, 0.002
    while (missed := problem.missed(plan.totals)).any() and step < 1e4:
        multipliers = multipliers + missed * step * np.maximum(multipliers, 0.1 * dual.typical)
        plan, step = catalogue.cheapest(problem.prices(multipliers)), step * 2
    found.offer(plan, problem)


def _regret_of_rank(regret: Floats, rank: int) -> float:
    positive = regret[regret > 0]
    return float(np.partition(positive, rank)[rank]) if positive.size > rank else np.inf


def _near_best(catalogue: Catalogue, prices: Floats, slack: float) -> tuple[Tree, Floats, float]:
    """The options within `slack` of the cheapest, their regrets, and the slack, reduced if they were too many."""
    trees: list[Tree] = []
    kept: list[Floats] = []
    count = 0
    for tree in catalogue:
        regret = regrets(tree, prices)
        near = np.flatnonzero(regret <= slack)
        trees.append(keep(tree, near))
        kept.append(regret[near])
        count += int(np.count_nonzero(kept[-1]))
        if count > 2 * _WIDEST_CORE:
            slack, count = _regret_of_rank(np.concatenate(kept), _WIDEST_CORE), _WIDEST_CORE
            trees = [keep(tree, np.flatnonzero(part <= slack)) for tree, part in zip(trees, kept, strict=True)]
            kept = [part[part <= slack] for part in kept]
    return join(trees), np.concatenate(kept), slack


class _Closer:
    """Closes the gap among the options that could still be in a better plan."""

    def __init__(self, catalogue: Catalogue, problem: Problem, dual: Dual, base: float, found: Selection) -> None:
        self.problem, self.dual, self.base, self.found = problem, dual, base, found
        self.weights = np.vstack([problem.objective, problem.rows])
        self.noise = 1e-11 * abs(base + float(dual.multipliers @ problem.limits))
        self.tree, self.regret, self.widest = _near_best(catalogue, found.prices, found.value - base + self.noise)
        self.price = root_prices(self.tree)

    def _raise_bound(self, bound: float, slack: float) -> None:
        self.found.bound = max(self.found.bound, min(bound, self.base + min(slack, self.widest), self.found.value))

    def _choose_among(self, near: Ints, slack: float, effort: Effort, nodes: int | None) -> bool:
        """Offer the best plan of some options, within `slack` of the bound. Says whether so many could be handled."""
        found, limits = self.found, self.problem.limits
        core = keep(self.tree, near)
        menu, free = menu_of(core, self.weights)
        start = None
        if limits.size == 1 and free.size:
            flat = flattened(menu, float(self.dual.multipliers[0]), self.regret[near[free]], slack + self.noise, effort)
            if flat is None:
                return False
            menu = flat
        elif found.plan is not None:
            start = np.flatnonzero(options_of(core, found.plan)[free])
        variables = menu.value.shape[1]
        if variables > _MOST_VARIABLES and menu.opened_by.size > 1:
            return False
        bound = found.value  # with nothing to choose, the one plan has been offered already
        if variables:
            exact = variables <= _SMALL_PROGRAM and limits.size == 1
            taken, bound = pick(menu, limits, effort, 0.0 if exact else 0.9 * effort.gap * found.bound, nodes, start)
            if taken is not None:
                found.offer(plan_of(core, menu.options(taken)), self.problem)
        self._raise_bound(bound, min(float(np.delete(self.regret, near).min(initial=np.inf)), slack))
        return True

    def _bound_by_dear_choices(self, size: int, effort: Effort) -> None:
        found, slack = self.found, self.found.value - self.base
        core = keep(self.tree, np.flatnonzero(self.regret <= slack))
        if (is_dear := dearest(core, size)) is not None:
            menu = menu_of(keep(core, np.flatnonzero(is_dear)), self.weights)[0]
            planes = planes_under(keep(core, np.flatnonzero(~is_dear)), self.problem, self.dual)
            tolerance = 0.1 * effort.gap * found.bound
            self._raise_bound(bound_beside(menu, planes, self.problem.limits, effort, tolerance, _TRIAL_NODES), slack)

    def close(self, effort: Effort) -> None:
        found, size = self.found, _FIRST_CORE
        # Cheap choices all have small regrets. Unless that is allowed for, they crowd out the dear ones.
        promise = self.regret / np.maximum(self.price, 1e-300) ** 0.75
        while effort.seconds_left and not found.within(effort.gap):
            # A small core is taken whole, which closes the gap fully. A large one need only close it to the tolerance.
            slack, handy = found.value - self.base + self.noise, _regret_of_rank(self.regret, 2 * size)
            needed = slack if slack <= handy else max(found.value * (1 - 0.9 * effort.gap) - self.base, 0.0)
            if needed <= handy:
                self._choose_among(np.flatnonzero(self.regret <= needed), needed, effort, None)
                return
            useful = self.regret <= slack
            likely = useful & (promise <= _regret_of_rank(promise[useful], size))
            if not self._choose_among(np.flatnonzero(likely), slack, effort, _TRIAL_NODES):
                return
            if self.problem.limits.size > 1 and not found.within(effort.gap):
                self._bound_by_dear_choices(size, effort.share(0.3))
            size *= 3


def select(
    catalogue: Catalogue,
    problem: Problem,
    effort: Effort,
    known: Plan | None = None,
    curve: Curve | None = None,
    cutoff: float = np.inf,
    close: bool = True,
) -> Selection:
    """Improve on a `known` plan, seeking only values under `cutoff`. Without `close`, prices alone are used."""
    dual = best_dual(catalogue, problem, effort.share(0.5), curve)
    prices = problem.prices(dual.multipliers)
    plan = catalogue.cheapest(prices)
    base = float(prices @ plan.totals - dual.multipliers @ problem.limits)
    found = Selection(None, cutoff, max(base, dual.bound, 0.0), prices)
    if known is not None:
        found.offer(known, problem)
    if not found.within(effort.gap):
        _raise_prices(catalogue, problem, dual, plan, found)
    if close and not found.within(effort.gap):
        _Closer(catalogue, problem, dual, base, found).close(effort)
    found.bound = min(found.bound, found.value)
    return found
