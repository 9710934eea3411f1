"""The Pyomo program that picks from a menu: a multiple-choice knapsack whose choices may open further choices."""

from typing import Any, NamedTuple

import numpy as np

from availopt.models._arrays import Floats, Ints
from availopt.optimize.menu import Menu
from availopt.optimize.prices import ROUNDING
from availopt.optimize.solver import Effort, solve

_ROW_SIZE = 1e4  # limits are scaled to this, so that the solver's tolerance is 1e-10 of a limit


class Planes(NamedTuple):
    """Choices left out of a menu: at each row of multipliers, what their cheapest plan adds to objective and rows."""

    multipliers: Floats
    values: Floats


def _build(menu: Menu, value: Floats, room: Floats, planes: Planes | None) -> Any:
    import pyomo.core as pyo
    from pyomo.core.expr import LinearExpression

    model = pyo.ConcreteModel()
    model.take = pyo.Var(range(value.shape[1]), domain=pyo.Binary)
    take = list(model.take.values())

    def total(row: Floats, variables: list[Any] = take) -> Any:
        used = np.flatnonzero(np.abs(row) > 2e-9) if np.abs(row).max() > 2e-9 else np.arange(1)
        return LinearExpression(linear_coefs=row[used].tolist(), linear_vars=[variables[index] for index in used])

    rest = [0] * value.shape[0]
    if planes is not None:
        model.rest = pyo.Var(range(value.shape[0]))
        model.planes, rest = pyo.ConstraintList(), list(model.rest.values())
        for multipliers, values in zip(*planes, strict=True):
            prices = np.append(1.0, multipliers)
            model.planes.add(total(prices, rest) >= float(prices @ values))

    model.objective = pyo.Objective(expr=total(value[0]) + rest[0])
    model.one_each = pyo.ConstraintList()
    for first, end, above in zip(menu.first.tolist(), menu.first[1:].tolist(), menu.opened_by.tolist(), strict=False):
        model.one_each.add(LinearExpression(take[first:end]) == (1 if above < 0 else take[above]))
    model.limits = pyo.ConstraintList()
    for row, others, most in zip(value[1:], rest[1:], room.tolist(), strict=True):
        model.limits.add(total(row) + others <= most)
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


def _scales(value: Floats, limits: Floats) -> Floats:
    """Powers of two keep whole prices whole, which lets the solver round its bound up."""
    sizes = np.concatenate([[value[0].max() * 10], np.abs(limits)])
    return np.exp2(np.round(np.log2(_ROW_SIZE / np.where(sizes > 0, sizes, 1.0))), dtype=np.float64)


def pick(
    menu: Menu, limits: Floats, effort: Effort, tolerance: float, nodes: int | None, start: Ints | None
) -> tuple[Ints | None, float]:
    """The best variables to take, if any meet the limits, and a bound within `tolerance` of their objective."""
    value, fixed = _differences(menu)
    scale, room = _scales(value, limits), limits + ROUNDING * np.abs(limits) - fixed[1:]
    if (room < 0).any():
        return None, np.inf
    if menu.opened_by.size == 1:
        objective = np.where((value[1:] <= room[:, None]).all(0), value[0], np.inf)
        return np.argmin(objective, keepdims=True) if objective.min() < np.inf else None, fixed[0] + objective.min()
    margin, bound = np.zeros(limits.size), -np.inf
    for attempt in range(4):
        model = _build(menu, value * scale[:, None], (room - margin) * scale[1:], None)
        if start is not None:
            model.take.set_values(dict(enumerate(np.isin(np.arange(value.shape[1]), start).astype(int).tolist())))
        outcome = solve(model, effort, tolerance * scale[0], nodes, warm=start is not None)
        bound = bound if attempt else fixed[0] + outcome.bound / scale[0]
        if not outcome.found:
            break
        taken = np.flatnonzero([(variable.value or 0) > 0.5 for variable in model.take.values()])
        excess = value[1:, taken].sum(1) - room
        if (excess <= 0).all():
            return taken, bound
        margin += np.where(excess > 0, 2 * (excess + margin) + 2e-6 / scale[1:], 0.0)
    return None, bound


def bound_beside(menu: Menu, planes: Planes, limits: Floats, effort: Effort, tolerance: float, nodes: int) -> float:
    """A bound for a menu that shares the limits with other choices known only by their planes."""
    value, fixed = _differences(menu)
    scale, centre = _scales(value, limits), planes.values[0]
    scaled = Planes(planes.multipliers * scale[0] / scale[1:], (planes.values - centre) * scale)
    model = _build(menu, value * scale[:, None], (limits - (fixed + centre)[1:]) * scale[1:], scaled)
    return float(fixed[0] + centre[0] + solve(model, effort, tolerance * scale[0], nodes).bound / scale[0])
