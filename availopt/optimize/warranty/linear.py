"""The buyer's problem as a linear program for each plan, where payments are linear in the ranged terms.

For a plan to be the response it must earn the supplier more than any other, and at least the least acceptable profit
(Grossman and Hart). A share of a ranged fee is linear too, once it is counted in money.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from availopt.models._arrays import Floats
from availopt.optimize.solver import Effort, solve
from availopt.optimize.warranty.deal import CASH, DOWNTIME, PENALTY
from availopt.optimize.warranty.market import Market
from availopt.warranty.contract import Contract

_PRICES = ("fee", ".rate", ".amount", ".bonus", ".cost", ".credit")
_SIZE, _LEAD = 1e5, 1e-8  # money is scaled to the first; the response must lead by the second, as a share


class Span(NamedTuple):
    least: float
    most: float
    step: float = 0.0


def is_linear(contract: Contract, spans: Mapping[str, Span]) -> bool:
    return not contract.is_capped and all(
        not span.step and name.rstrip(".0123456789").endswith(_PRICES) for name, span in spans.items()
    )


def _slopes(market: Market, contract: Contract, names: list[str]) -> Floats:
    """By plan, kind of outcome and variable: a constant, the fee, and then each ranged price in money."""
    zero = contract.with_terms(dict.fromkeys([*names, "fee"], 0.0))
    probes = [zero, zero.with_terms({"fee": 1.0}), *(zero.with_terms({"fee": 1.0, name: 1.0}) for name in names)]
    means = np.array([[market.terms(probe, plan).mean(1) for probe in probes] for plan in range(len(market.offers))])
    return np.concatenate([means[:, :1], means[:, 1:2] - means[:, :1], means[:, 2:] - means[:, 1:2]], 1).transpose(
        0, 2, 1
    )


def best_linear(
    market: Market, contract: Contract, spans: Mapping[str, Span], floor: float, effort: Effort
) -> tuple[dict[str, float] | None, float]:
    """The terms with the least cost to the buyer, whatever the risk, and that cost."""
    import pyomo.core as pyo

    names, fee = (
        [name for name in spans if name != "fee"],
        spans.get("fee", Span(contract.terms["fee"], contract.terms["fee"])),
    )
    slopes, fees = _slopes(market, contract, names), np.outer(market.fee_counts, np.eye(1, len(names) + 2, 1))
    profit, bought = (
        fees - slopes[:, PENALTY],
        fees - slopes[:, CASH] + market.setting.downtime_cost * slopes[:, DOWNTIME],
    )
    profit[:, 0] -= market.costs
    widest = np.array(
        [1.0, fee.least, *(spans[name].most * (max(fee.least, 1) if name in contract.of_fee else 1) for name in names)]
    )
    scale = _SIZE / max(float(np.median(np.abs(profit) @ widest)), float(np.median(np.abs(bought[:, 0]))), 1e-300)
    units = 1 / np.maximum(
        np.median(np.abs(profit[:, 1:]), 0) * scale, 1e-9 / np.maximum(widest[1:], 1)
    )  # of each variable
    least = (profit + bought)[:, 0] + floor  # neither party can do better than to share what the plan costs both
    best, bound = None, np.inf
    for plan in np.argsort(least, kind="stable").tolist():
        if best is not None and least[plan] >= bound - 1e-9 * abs(bound):
            break
        model = pyo.ConcreteModel()
        model.x, model.lead, model.rows = (
            pyo.Var(range(units.size)),
            pyo.Var(bounds=(_LEAD * _SIZE, _SIZE)),
            pyo.ConstraintList(),
        )
        values = [model.x[at] * unit for at, unit in enumerate(units.tolist())]

        def total(row: Floats, values: list[float] = values) -> float:
            return float(row[0]) * scale + sum(
                float(slope) * scale * value for slope, value in zip(row[1:], values, strict=True)
            )

        model.x[0].bounds = fee.least / units[0], fee.most / units[0] if fee.most < np.inf else None
        for name, value in zip(names, values[1:], strict=True):
            base = values[0] if name in contract.of_fee else 1.0
            model.rows.add(value >= spans[name].least * base)
            model.rows.add(value <= spans[name].most * base)
        for lead in profit[plan] - profit:
            if lead.any():
                model.rows.add(total(lead) >= model.lead)
        if floor > -np.inf:
            model.rows.add(total(profit[plan]) + 0 * model.lead >= floor * scale)
        model.objective = pyo.Objective(expr=total(bought[plan]) - 1e-5 * model.lead)  # of ties, the surest
        if not effort.seconds_left:
            return best, -np.inf
        if solve(model, effort, 0.0).found:
            found = np.array([1.0, *(pyo.value(value) for value in values)])
            if (cost := float(bought[plan] @ found)) < bound:
                shares = [
                    value / (found[1] or 1.0) if name in contract.of_fee else value
                    for name, value in zip(names, found[2:], strict=True)
                ]
                best, bound = dict(zip(names, shares, strict=True)) | {"fee": float(found[1])}, cost
    return best, bound
