"""The bounds and cores that only larger problems reach, against one plain program over every option."""

from functools import partial

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp

from availopt.optimize import choices, select
from availopt.optimize.choices import Catalogue, Tree
from availopt.optimize.marginal import cost_curve
from availopt.optimize.prices import Problem
from availopt.optimize.solver import Effort

SITES, CHOICES, LEVELS = 2, 30, 5


def flat_tree(seed):
    rng = np.random.default_rng(seed)
    each = np.arange(CHOICES, dtype=np.int32)
    loss = np.sort(rng.lognormal(0, 1.5, (CHOICES, LEVELS)))[:, ::-1]
    return Tree(
        first=np.arange(CHOICES + 1, dtype=np.int32) * LEVELS,
        opened_by=each * 0 - 1,
        cell=each,
        site=each % SITES,
        unit_cost=np.ceil(rng.lognormal(4, 1.5, CHOICES)),
        level=np.tile(np.arange(LEVELS, dtype=np.int32), CHOICES),
        loss=loss.reshape(-1, 1).copy(),
        sites=SITES,
    )


def plain_optimum(tree, problem):
    value = choices.weigh(tree, np.arange(tree.level.size), np.vstack([problem.objective, problem.rows]))
    rules = [
        LinearConstraint(np.kron(np.eye(CHOICES), np.ones(LEVELS)), 1, 1),
        LinearConstraint(value[1:], ub=problem.limits),
    ]
    return milp(value[0], constraints=rules, integrality=1, bounds=(0, 1), options={"mip_rel_gap": 0}).fun


@pytest.mark.parametrize("gap", [0, 0.01])
@pytest.mark.parametrize("rows", [[[0, 1, 1]], [[0, 1, 0], [0, 0, 1]]])
@pytest.mark.parametrize("seed", range(5))
def test_growing_cores_keep_a_true_bound_and_reach_the_gap(seed, rows, gap, monkeypatch):
    monkeypatch.setattr(select, "_FIRST_CORE", 4)
    tree, rows = flat_tree(seed), np.array(rows, float)
    problem = Problem(np.array([1.0, 0, 0]), rows, rows.sum(1) * 14)
    found, best = select.select(Catalogue([lambda: tree]), problem, Effort(gap)), plain_optimum(tree, problem)
    assert not problem.missed(found.plan.totals).any()
    assert found.bound <= best * (1 + 1e-9) <= found.value * (1 + 2e-9)
    assert found.bound >= found.value * (1 - gap - 1e-9)


def test_with_no_time_there_is_still_a_plan_and_a_true_bound():
    tree, problem = flat_tree(0), Problem(np.array([1.0, 0, 0]), np.eye(3)[1:], np.array([14.0, 14.0]))
    found = select.select(Catalogue([lambda: tree]), problem, Effort(deadline=0))
    assert not problem.missed(found.plan.totals).any()
    assert found.bound <= plain_optimum(tree, problem) <= found.value


def test_blocks_that_are_not_cached_give_the_same_curve(monkeypatch):
    builders, weights = [partial(flat_tree, seed) for seed in range(3)], np.array([0.0, 1, 1])
    whole = cost_curve(Catalogue([lambda: choices.join([build() for build in builders])]), weights)
    monkeypatch.setattr(choices, "_CACHE_BYTES", (0, 0))
    assert cost_curve(Catalogue(builders), weights).loss == pytest.approx(whole.loss)
    assert np.array_equal(
        cost_curve(Catalogue(builders, 3), weights).loss, cost_curve(Catalogue(builders), weights).loss
    )
