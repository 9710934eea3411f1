"""The best plan in a catalogue, with a bound that proves it.

Prices on the limits give a bound and a first plan. A plan that takes an option costs at least the bound plus that
option's regret, so only options of small regret can be in a better plan. A program chooses among those, and the set
is widened until the gap is closed or the time is spent.
"""

from dataclasses import dataclass

import numpy as np

from availopt.models._arrays import Floats, Ints
from availopt.optimize.choices import Catalogue, Plan, Tree, join, keep, plan_of, regrets
from availopt.optimize.marginal import Curve
from availopt.optimize.menu import flattened, menu_of
from availopt.optimize.prices import Dual, Problem, best_dual
from availopt.optimize.program import pick
from availopt.optimize.solver import Effort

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


def _close_gap(
    catalogue: Catalogue, problem: Problem, dual: Dual, base: float, found: Selection, effort: Effort
) -> None:
    noise = 1e-11 * abs(base + float(dual.multipliers @ problem.limits))
    wide, regret, widest = _near_best(catalogue, found.prices, found.value - base + noise)
    weights, size = np.vstack([problem.objective, problem.rows]), _FIRST_CORE
    best_options: Ints | None = None
    while effort.seconds_left and not found.within(effort.gap):
        # A small core is taken whole, which closes the gap fully. A large one need only close it to the tolerance.
        needed = found.value - base + noise
        if needed > _regret_of_rank(regret, 2 * size) and np.isfinite(needed):
            needed -= 0.9 * effort.gap * found.value
        needed = min(needed, widest)
        slack = needed if needed <= _regret_of_rank(regret, 2 * size) else _regret_of_rank(regret, size)
        near = np.flatnonzero(regret <= slack)
        menu, free = menu_of(keep(wide, near), weights)
        start = None if best_options is None else np.flatnonzero(np.isin(near[free], best_options))
        if problem.limits.size == 1 and free.size:
            flat = flattened(menu, float(dual.multipliers[0]), regret[near[free]], slack + noise, effort)
            if flat is None:
                return
            menu, start = flat, None
        variables = menu.value.shape[1]
        if variables > _MOST_VARIABLES:
            return
        bound = found.value  # with nothing to choose, the one plan has been offered already
        if variables:
            exact = variables <= _SMALL_PROGRAM and problem.limits.size == 1
            tolerance = 0.0 if exact else 0.9 * effort.gap * max(found.bound, 0.0)
            nodes = None if slack == needed else _TRIAL_NODES
            taken, bound = pick(menu, problem.limits, effort, tolerance, nodes, start)
            if taken is not None and found.offer(plan_of(wide, options := near[menu.options(taken)]), problem):
                best_options = options
        found.bound = max(found.bound, min(bound, base + slack, found.value))
        if slack == needed:
            return
        size *= 4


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
        _close_gap(catalogue, problem, dual, base, found, effort)
    found.bound = min(found.bound, found.value)
    return found
