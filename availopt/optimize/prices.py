"""A goal over a catalogue of choices, and the prices on its limits that give the best Lagrangian bound."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from availopt.models._arrays import Flags, Floats, Ints
from availopt.optimize.choices import Catalogue, Tree, cheapest, totals_by_group
from availopt.optimize.marginal import Curve, cost_curve
from availopt.optimize.solver import Effort

ROUNDING = 1e-12  # a limit is met when it is missed by no more than this share, as 3 × 0.1 misses 0.3
_GROUPS, _ROUNDS, _TRUST = 24, 150, 2.0


def cost_of(unit_cost: Floats, units: Ints | int) -> float:
    return float(f"{(unit_cost * units).sum():.14g}")  # without the last digits' noise, as in 3 × 0.1


@dataclass(frozen=True)
class Problem:
    """Minimise `objective @ totals` subject to `rows @ totals <= limits`.

    Either the objective is cost, or the objective is a loss and the first row is cost.
    """

    objective: Floats
    rows: Floats
    limits: Floats

    @property
    def has_budget(self) -> bool:
        return not self.objective[0]

    def missed(self, totals: Floats) -> Flags:
        return np.asarray(self.rows @ totals > self.limits + ROUNDING * np.abs(self.limits))

    def prices(self, multipliers: Floats) -> Floats:
        return self.objective + multipliers @ self.rows


@dataclass(frozen=True)
class Dual:
    multipliers: Floats
    typical: Floats  # a positive multiplier for each row, of about the size that would matter
    bound: float = -np.inf


def _from_curve(curve: Curve, limit: float, has_budget: bool) -> Dual:
    if not curve.slope.size:
        return Dual(np.ones(1), np.ones(1), float((curve.loss if has_budget else curve.cost)[0]))
    if has_budget:
        multiplier = curve.slope[curve.step_to_cost(limit)] * (0.5 if limit >= curve.cost[-1] else 1.0)
        bound = np.interp(limit, curve.cost, curve.loss)
    else:
        multiplier = (0.5 if limit >= curve.loss[0] else 1.0) / curve.slope[curve.step_to_loss(limit)]
        bound = np.interp(limit, curve.loss[::-1], curve.cost[::-1])
    # A step exactly at this price is a tie. Break it towards meeting the limit.
    return Dual(np.array([multiplier * (1 + 1e-9)]), np.array([multiplier]), float(bound))


def _first_guess(catalogue: Catalogue, problem: Problem, curve: Curve | None) -> Floats:
    limits = np.where(problem.limits > 0, np.maximum(problem.limits, 1e-100), 1e-9)
    if problem.has_budget:
        dual = _from_curve(curve or cost_curve(catalogue, problem.objective), limits[0], True)
        return np.concatenate([dual.multipliers, 0.1 * max(dual.bound, 1e-12) / limits[1:]])
    shares = cost_curve(catalogue, (1 / limits) @ problem.rows)
    return np.asarray(_from_curve(shares, limits.size, False).multipliers / limits)


def _next_trial(cuts: list[Floats], limits: Floats, centre: Floats, typical: Floats) -> tuple[Floats, float]:
    """The multipliers near `centre` that the cuts so far rate highest, and that rating.

    This linear program is built anew in each of many rounds, so it goes to HiGHS as arrays and not through Pyomo.
    """
    import highspy

    groups, unit = cuts[0].shape[0], np.maximum(centre, 0.02 * typical)
    cut = np.concatenate(cuts)
    group = np.tile(np.arange(groups), len(cuts))
    at_centre = cut[:, 0] + cut[:, 1:] @ centre
    lowest = at_centre.reshape(-1, groups).min(0)
    scale = max(float(unit @ np.abs(limits)), 1e-300) * 1e-3
    matrix = np.column_stack([-cut[:, 1:] * unit / scale, np.eye(groups)[group]])
    low = np.maximum(-centre / unit, -(1 - 1 / _TRUST) * np.where(centre < unit, _TRUST, 1.0))
    program = highspy.Highs()
    program.setOptionValue("output_flag", False)
    program.addVars(centre.size, low, np.full(centre.size, _TRUST - 1))
    program.addVars(groups, np.full(groups, -np.inf), np.full(groups, np.inf))
    columns = np.arange(matrix.shape[1], dtype=np.int32)
    program.changeColsCost(columns.size, columns, np.concatenate([limits * unit / scale, -np.ones(groups)]))
    row, column = np.nonzero(matrix)
    starts = np.searchsorted(row, np.arange(group.size)).astype(np.int32)
    upper = (at_centre - lowest[group]) / scale
    program.addRows(group.size, np.full(group.size, -np.inf), upper, row.size, starts, column, matrix[row, column])
    program.run()
    if program.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        return centre, -np.inf  # any multipliers give a valid bound, so stop at the best so far
    trial = np.maximum(centre + unit * np.array(program.getSolution().col_value[: centre.size]), 0.0)
    return trial, float(lowest.sum() - centre @ limits - program.getObjectiveValue() * scale)


def _cheapest_totals(prices: Floats, tree: Tree) -> Floats:
    return totals_by_group(tree, cheapest(tree, prices), _GROUPS)


def best_dual(catalogue: Catalogue, problem: Problem, effort: Effort, curve: Curve | None = None) -> Dual:
    """One limit is priced from the cost curve, which may be passed in. Several are priced by cutting planes."""
    if problem.limits.size == 1:
        loss = problem.objective if problem.has_budget else problem.rows[0]
        return _from_curve(curve or cost_curve(catalogue, loss), problem.limits[0], problem.has_budget)
    centre = trial = typical = _first_guess(catalogue, problem, curve)
    weights, best = np.vstack([problem.objective, problem.rows]).T, -np.inf
    cuts: list[Floats] = []
    for _ in range(_ROUNDS):
        prices = problem.prices(trial)
        totals = np.sum(catalogue.each(partial(_cheapest_totals, prices)), axis=0)
        cuts.append(totals @ weights)
        if (value := float(prices @ totals.sum(0) - trial @ problem.limits)) > best:
            best, centre = value, trial
        trial, promise = _next_trial(cuts[-40:], problem.limits, centre, typical)
        if promise - best <= max(0.02 * effort.gap, 1e-8) * abs(best) or not effort.seconds_left:
            break
    return Dual(centre, typical, best)
