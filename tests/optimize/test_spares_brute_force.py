"""The optimizer against every plan of small random networks, scored by a separate implementation."""

from functools import cache

import numpy as np
import pytest

from availopt.models.spares import Network
from availopt.optimize.solver import Effort
from availopt.optimize.spares import space
from availopt.optimize.spares.goal import Goal, Scales, shortfall
from availopt.optimize.spares.plan import best_plan
from tests.plain_spares import Plain, random_inputs

# the sites' parents, the items' parents, the most stock at a point
SHAPES = {
    "one site": ([-1], [-1, -1, -1, -1], 7),
    "two echelons": ([-1, 0, 0], [-1, -1], 5),
    "three echelons": ([-1, 0, 1, 1, 0], [-1], 4),
    "two indentures": ([-1, 0], [-1, 0, 0, -1], 3),
    "three indentures": ([-1], [1, 2, -1, 2, -1], 5),
    "three echelons, two indentures": ([1, -1, 0, 0], [-1, 0], 2),
    "two top sites": ([-1, 0, -1], [-1, -1], 4),
}
METHODS = ["exact", "vari-metric", "metric"]
MEASURES = ["backorders", "fill_rate", "availability"]
CASES = [(shape, seed) for shape in SHAPES for seed in range(3)]


class Case:
    def __init__(self, shape, seed):
        sites, items, most = SHAPES[shape]
        self.rng = np.random.default_rng([seed, list(SHAPES).index(shape)])
        inputs = random_inputs(self.rng, sites, items)
        self.network, self.method = Network(**inputs), METHODS[seed % 3]
        size = self.network.shape
        self.unit_cost = self.rng.integers(1, 40, (size[0], size[1] if seed % 2 else 1)) * np.full(size, 2.5)
        self.most = np.full(size, most)
        self.cost, self.overall, self.by_site = Plain(inputs, self.method).every_plan(self.unit_cost, self.most)
        self.budget = float(self.cost.max() * self.rng.uniform(0.25, 0.5))

    def shortfalls(self, measure, each_site):
        return (
            shortfall(measure, self.by_site[measure]).max(1) if each_site else shortfall(measure, self.overall[measure])
        )

    def limit(self, measure, each_site):
        return float(shortfall(measure, 1.001 * np.quantile(self.shortfalls(measure, each_site), 0.15)))

    def best(self, goal):
        allowed = self.cost <= (np.inf if goal.budget is None else goal.budget)
        for measure, limit in goal.limits.items():
            allowed &= self.shortfalls(measure, goal.each_site) <= shortfall(measure, limit)
        values = self.cost if goal.objective == "cost" else self.shortfalls(goal.objective, False)
        return values[allowed].min(initial=np.inf)

    def solve(self, goal):
        scales = Scales(self.network, self.unit_cost, goal)
        found = best_plan(scales, 0 * self.most, self.most, self.method, Effort(gap=0.0))
        service = found.service
        value = scales.cost(service.stock) if goal.objective == "cost" else getattr(service, goal.objective)
        return found, shortfall(goal.objective, value)

    def check(self, goal):
        best, (found, value) = self.best(goal), self.solve(goal)
        assert found.feasible == np.isfinite(best)
        if found.feasible:
            assert value == pytest.approx(best, rel=1e-7)
            assert shortfall(goal.objective, found.bound) <= best * (1 + 1e-7)
            assert not found.separates or found.gap < 1e-7


case = cache(Case)


@pytest.mark.parametrize("each_site", [False, True])
@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize(("shape", "seed"), CASES)
def test_least_cost(shape, seed, measure, each_site):
    c = case(shape, seed)
    c.check(Goal("cost", {measure: c.limit(measure, each_site)}, each_site=each_site))


@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize(("shape", "seed"), CASES)
def test_best_service_for_a_budget(shape, seed, measure):
    c = case(shape, seed)
    c.check(Goal(measure, budget=c.budget))


@pytest.mark.parametrize(("shape", "seed"), CASES)
def test_several_limits(shape, seed):
    c, each_site = case(shape, seed), bool(seed % 2)
    limits = {measure: c.limit(measure, each_site) for measure in MEASURES}
    c.check(Goal("cost", limits, each_site=each_site))
    c.check(Goal("availability", {"fill_rate": limits["fill_rate"]}, 1.4 * c.budget, each_site))
    c.check(Goal("backorders", {"availability": limits["availability"]}, c.budget, each_site))


@pytest.mark.parametrize("measure", ["backorders", "fill_rate"])
@pytest.mark.parametrize(("shape", "seed"), CASES)
def test_the_curve_is_made_of_plans_and_none_lies_below_it(shape, seed, measure):
    c = case(shape, seed)
    found, _ = c.solve(Goal(measure, budget=c.budget))
    curve, plans = shortfall(measure, found.curve_measure), c.shortfalls(measure, False)
    assert (plans >= np.interp(c.cost, found.curve_cost, curve) - 1e-8).all()
    assert curve == pytest.approx([plans[np.isclose(c.cost, cost)].min() for cost in found.curve_cost], abs=1e-8)


@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize(("shape", "seed"), CASES[3:])
def test_families_too_large_to_list_get_the_best_plan_and_a_true_bound(shape, seed, measure, monkeypatch):
    monkeypatch.setattr(space, "_ALWAYS_LISTED", 1)
    monkeypatch.setattr(space, "_NEVER_LISTED", 60)
    c = case(shape, seed)
    goal = Goal("cost", {measure: c.limit(measure, False)})
    found, cost = c.solve(goal)
    assert found.searched.size
    assert cost == pytest.approx(c.best(goal))
    assert found.bound <= c.best(goal) * (1 + 1e-9)
