"""Dear choices apart from cheap ones.

The gap comes from the few choices whose steps are large, while the many cheap ones fill a program with variables.
So a program decides the dear choices alone, and sees the cheap ones only through planes that lie under their cost.
That gives a bound.
"""

import numpy as np

from availopt.models._arrays import Flags, Floats
from availopt.optimize.choices import Tree, cheapest, owners, totals_by_group
from availopt.optimize.prices import Dual, Problem
from availopt.optimize.program import Planes

_SPREADS, _RANDOM_PLANES = (0.02, 0.08, 0.3), 12


def root_prices(tree: Tree) -> Floats:
    """For each option, the highest unit cost under its root."""
    roots = np.flatnonzero(tree.opened_by < 0)
    return np.repeat(np.maximum.reduceat(tree.unit_cost, roots), np.diff(tree.first[np.append(roots, -1)]))


def dearest(tree: Tree, size: int) -> Flags | None:
    """The options of the dearest roots that have about `size` open options, or None if no such split is of use."""
    root, options = np.cumsum(tree.opened_by < 0) - 1, np.diff(tree.first)
    price, counts = root_prices(tree)[tree.first[:-1][tree.opened_by < 0]], np.bincount(root, options * (options > 1))
    order = np.argsort(-price, kind="stable")
    dear = order[(np.cumsum(counts[order]) <= size) & (counts[order] > 0)]
    return np.isin(root, dear)[owners(tree)] if size / 4 <= counts[dear].sum() < counts.sum() else None


def planes_under(tree: Tree, problem: Problem, dual: Dual) -> Planes:
    """The least value of a tree at many multipliers near the best: along each axis, along all, and at random."""
    rows, random = problem.limits.size, np.random.default_rng(0)
    axes = np.vstack([np.eye(rows), np.ones(rows)])
    directions = [np.vstack([axes, -axes, random.normal(size=(_RANDOM_PLANES, rows))]) * spread for spread in _SPREADS]
    steps = np.vstack([np.zeros(rows), *directions, 2 * axes, -0.8 * axes])
    multipliers = np.maximum(dual.multipliers + steps * np.maximum(dual.multipliers, 0.1 * dual.typical), 0.0)
    weights = np.vstack([problem.objective, problem.rows])
    values: Floats = np.array(
        [weights @ totals_by_group(tree, cheapest(tree, problem.prices(each)), 1)[0] for each in multipliers]
    )
    return Planes(multipliers, values)
