"""The Pyomo program that picks from a menu: a multiple-choice knapsack whose choices may open further choices."""

from typing import Any

import numpy as np

from availopt.models._arrays import Floats, Ints
from availopt.optimize.menu import Menu
from availopt.optimize.prices import ROUNDING
from availopt.optimize.solver import Effort, solve

_ROW_SIZE = 1e4  # limits are scaled to this, so that the solver's tolerance is 1e-10 of a limit


def _build(menu: Menu, value: Floats, room: Floats) -> Any:
    import pyomo.core as pyo
    from pyomo.core.expr import LinearExpression

    model = pyo.ConcreteModel()
    model.take = pyo.Var(range(value.shape[1]), domain=pyo.Binary)
    take = list(model.take.values())

    def total(row: Floats) -> Any:
        used = np.flatnonzero(np.abs(row) > 2e-9) if row.any() else np.arange(1)
        return LinearExpression(linear_coefs=row[used].tolist(), linear_vars=[take[index] for index in used])

    model.objective = pyo.Objective(expr=total(value[0]))
    model.one_each = pyo.ConstraintList()
    for first, end, above in zip(menu.first.tolist(), menu.first[1:].tolist(), menu.opened_by.tolist(), strict=False):
        model.one_each.add(LinearExpression(take[first:end]) == (1 if above < 0 else take[above]))
    model.limits = pyo.ConstraintList()
    for row, most in zip(value[1:], room.tolist(), strict=True):
        model.limits.add(total(row) <= most)
    return model


def _differences(menu: Menu) -> tuple[Floats, Floats]:
    """The menu's values as differences within each choice, which are far smaller than the values themselves."""
    value, fixed = menu.value.copy(), menu.fixed.copy()
    for choice in reversed(range(menu.opened_by.size)):
        alternatives = value[:, menu.first[choice] : menu.first[choice + 1]]
        least = alternatives.min(1)
        alternatives -= least[:, None]
        if menu.opened_by[choice] < 0:
            fixed += least
        else:
            value[:, menu.opened_by[choice]] += least
    return value, fixed


def pick(
    menu: Menu, limits: Floats, effort: Effort, tolerance: float, nodes: int | None, start: Ints | None
) -> tuple[Ints | None, float]:
    """The best variables to take, if any meet the limits, and a bound on the objective within `tolerance` of theirs."""
    value, fixed = _differences(menu)
    sizes = np.concatenate([[value[0].max() * 10], np.abs(limits)])
    # Powers of two keep whole prices whole, which lets the solver round its bound up.
    scale = 2.0 ** np.round(np.log2(_ROW_SIZE / np.where(sizes > 0, sizes, 1.0)))
    room, margin, bound = limits + ROUNDING * np.abs(limits) - fixed[1:], np.zeros(limits.size), None
    if (room < 0).any():
        return None, np.inf
    if menu.opened_by.size == 1:
        objective = np.where((value[1:] <= room[:, None]).all(0), value[0], np.inf)
        return np.argmin(objective, keepdims=True) if objective.min() < np.inf else None, fixed[0] + objective.min()
    for _ in range(4):
        model = _build(menu, value * scale[:, None], (room - margin) * scale[1:])
        if start is not None:
            model.take.set_values(dict(enumerate(np.isin(np.arange(value.shape[1]), start).astype(int).tolist())))
        outcome = solve(model, effort, tolerance * scale[0], nodes, warm=start is not None)
        bound = fixed[0] + outcome.bound / scale[0] if bound is None else bound
        if not outcome.found:
            break
        taken = np.flatnonzero([(variable.value or 0) > 0.5 for variable in model.take.values()])
        excess = value[1:, taken].sum(1) - room
        if (excess <= 0).all():
            return taken, bound
        margin += np.where(excess > 0, 2 * (excess + margin) + 2e-6 / scale[1:], 0.0)
    return None, -np.inf if bound is None else bound
