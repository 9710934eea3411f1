"""The tables of a warranty answer."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from availopt.models._arrays import Floats
from availopt.optimize.warranty.deal import PENALTY
from availopt.optimize.warranty.design import RISKS, Designer
from availopt.optimize.warranty.market import Market
from availopt.studies.answer import Columns, columns
from availopt.studies.warranty.assessment import Assessment
from availopt.studies.warranty.statements import Words
from availopt.warranty.contract import CAPS, Contract, Periods
from availopt.warranty.ledger import BELOW, LOST, SIZE, blank
from availopt.warranty.pricing import bill

_QUANTILES, _BINS, _POINTS = np.array([0.05, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99]), 50, 400


def _histogram(name: str, values: Floats, low: float, high: float) -> Columns:
    """Values beyond the ends fall in the outer bins."""
    pad = 0.01 * (abs(low) or 1.0) * (high - low <= 1e-9 * abs(low))
    edges, values = np.linspace(low - pad, high + pad, _BINS + 1), np.clip(values, low, high)
    width, gaps = edges[1] - edges[0], np.diff(np.unique(values[(low < values) & (values < high)]))
    if (gaps := gaps[gaps > 1e-6 * width]).size > 5 and (step := gaps.min()) > width / 8:
        # Tiers pay in steps. Unless each bin holds as many of them, the bars rise and fall for no reason.
        width = math.ceil(width / step) * step
        edges = values.min() - step / 2 + width * np.arange(int((np.ptp(values) + step / 2) / width) + 2)
    counts = np.histogram(values, edges)[0]
    return columns(**{f"{name}_from": edges[:-1], f"{name}_to": edges[1:]}, share=counts / values.size)


def _schedule(contract: Contract, units: float, measures: Floats) -> Columns:
    """What one whole window pays one account at each measure, before breaches and the longer caps."""
    length = float(contract.periods.lengths[0] * contract.periods.reach)
    alone = replace(
        contract,
        periods=Periods(np.array([0, length]), np.ones(1), np.zeros(1, np.int64), np.ones(1)),
        terms={name: value for name, value in contract.terms.items() if name not in (*CAPS[1:], "planned_downtime")},
    )
    ledger, size = blank(measures.size, 1), 1.0 if contract.by_unit else units
    ledger.rows[:, SIZE], ledger.rows[:, BELOW if contract.of_system else LOST, 0] = (
        size,
        (1 - measures) * (1 if contract.of_system else size),
    )
    found = bill(alone, ledger)
    return columns(availability=measures, penalty=(found.paid - found.bonus).ravel())


def of_assessment(found: Assessment) -> dict[str, Columns]:
    contract, charged, penalties, periods = (
        found.contract,
        found.bill,
        np.sort(found.terms[PENALTY]),
        found.contract.periods,
    )
    measures = 1 - np.broadcast_to(charged.shortfall, charged.paid.shape)
    marks = [
        value for name, value in contract.terms.items() if name.endswith(("target", "guarantee")) or ".below." in name
    ]
    low, high = np.quantile(measures, [0.005, 0.995])
    low, high = min([low, *marks]), max([high, *marks])
    low, high = max(low - 0.1 * (high - low) - 1e-4, 0), min(high + 0.1 * (high - low) + 1e-4, max(high, 1))
    kept = found.figures["fees"].value - found.figures["supplier_cost"].value
    accounts = charged.paid.shape[1]
    made = {
        "by_clause": columns(
            clause=range(1, len(contract.clauses) + 1),
            type=[clause.type for clause in contract.clauses],
            penalty=[
                float(
                    (charged.in_kind.mean(0) if clause.type == "restore" else due.mean((0, 1)) * accounts)
                    @ periods.discounts
                )
                for clause, due in zip(contract.clauses, charged.by_clause, strict=True)
            ],
        ),
        "windows": columns(
            window=range(1, periods.shares.size + 1),
            end=periods.edges[1:],
            availability=measures.mean((0, 1)),
            breach_probability=charged.paid.any(1).mean(0),
            penalty=(charged.paid - charged.bonus).sum(1).mean(0) + charged.in_kind.mean(0),
        ),
        "measure": _histogram("availability", measures.ravel(), low, high),
        "schedule": _schedule(contract, found.offer.units, np.linspace(low, high, _POINTS)),
    }
    if penalties.size > 1:
        doubt = 1.96 * np.sqrt(_QUANTILES * (1 - _QUANTILES) / penalties.size)
        at = {
            f"penalty{end}": penalties[
                np.clip(np.ceil((_QUANTILES + side * doubt) * penalties.size).astype(int), 1, penalties.size) - 1
            ]
            for end, side in (("", 0), ("_low", -1), ("_high", 1))
        }
        made["quantiles"] = columns(share=_QUANTILES, **at, supplier_profit=kept - at["penalty"])
        made["profit"] = _histogram("profit", kept - penalties, *np.quantile(kept - penalties, [0.002, 0.998]))
    return made


def options(market: Market, contract: Contract, words: Words, chosen: int) -> Columns:
    """Every plan of the supplier's, on the search's own terms."""
    found = [market.figures(contract, plan, False) for plan in range(len(market.offers))]
    return columns(
        plan=[words.choices(offer.choices) for offer in market.offers],
        chosen=[plan == chosen for plan in range(len(found))],
        **{
            name: [each[name].value for each in found]
            for name in ("supplier_cost", "penalty", "supplier_profit", "customer_cost")
        },
        joint_cost=[each["customer_cost"].value - each["supplier_profit"].value for each in found],
    )


def frontier(designer: Designer) -> Columns:
    """Of the contracts tried that meet every limit but those on risk, each that none beats on both cost and risk."""
    rows, least = [], math.inf
    sound = [
        each
        for each in designer.tried.values()
        if not designer.goal.excess(each.figures, designer.sureness).keys() - set(RISKS)
    ]
    sound.sort(key=lambda each: float(f"{each.figures['customer_cost'].value:.9g}"))
    spread = {
        (
            each.plan,
            float(f"{each.figures['customer_cost'].value:.3g}"),
            float(f"{each.figures['penalty'].value:.2g}"),
        ): each
        for each in reversed(sound)
    }
    for cost, risk, each in sorted(
        (
            (float(f"{each.figures['customer_cost'].value:.9g}"), designer.risk(each), each)
            for each in list(spread.values())[-150:]
        ),
        key=lambda row: row[:2],
    ):
        if risk < least:
            rows.append(
                {"customer_cost": cost, "penalty_cvar": (least := risk)}
                | {name: each.contract.terms[name] for name in designer.all_spans}
            )
    return columns(
        **{name: [row[name] for row in rows] for name in ("customer_cost", "penalty_cvar", *designer.all_spans)}
    )


def plan(
    contract: Contract, ranged: list[str], ranges: Mapping[str, tuple[float, float]], choices: Mapping[str, object]
) -> Columns:
    values = {name: contract.terms[name] for name in dict.fromkeys(["fee", *ranged])} | dict(choices)
    ends = {
        key: [ranges[name][side] if name in ranges else None for name in values]
        for side, key in enumerate(("tied_from", "tied_to"))
        if ranges
    }
    return columns(name=list(values), value=values.values(), **ends)
