"""What a contract and a supplier's plan come to for each party, term by term, and the evidence for their means."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from availopt.models._arrays import Floats
from availopt.optimize.search.runner import Length
from availopt.optimize.search.sample import Observation
from availopt.optimize.warranty.offers import Offer
from availopt.warranty.contract import Contract, Rules
from availopt.warranty.ledger import LOST, Ledger
from availopt.warranty.pricing import Bill, bill, fee_count, units_down

TAIL, _BATCH_EVENTS, _BATCH_CELLS = 0.05, 1e5, 2e5
PENALTY, CASH, DOWNTIME, IS_DUE = range(4)  # what is kept of each term


class Figure(NamedTuple):
    value: float
    error: float = 0.0  # standard error


@dataclass(frozen=True)
class Setting:
    """What holds under every contract and plan."""

    downtime_cost: float
    scale: float  # the system's units of time in one of the contract's
    capital_share: float = 1.0

    def rules(self, contract: Contract, offer: Offer) -> Rules:
        rules = contract.rules(offer.required)
        duty, loans = (each._replace(delay=each.delay * self.scale) for each in (rules.duty, rules.loans))
        return Rules(rules.min_outage * self.scale, rules.by_unit, duty, loans)

    def cost(self, contract: Contract, offer: Offer) -> float:
        periods = contract.periods
        return self.capital_share * offer.cost + offer.cost_rate * self.scale * float(
            periods.lengths @ periods.discounts
        )

    def ledger(self, contract: Contract, offer: Offer, key: int, count: int) -> Ledger:
        return offer.ledger(key, count, contract.periods.edges * self.scale, self.rules(contract, offer))

    def cells(self, contract: Contract, offer: Offer) -> int:
        """Of the ledger of one term."""
        return (LOST + (round(offer.units) if contract.by_unit else 1)) * contract.periods.lengths.size

    def events(self, contract: Contract, offer: Offer) -> float:
        return offer.events(contract.periods.term * self.scale) + self.cells(contract, offer) / 10

    def batch(self, contract: Contract, offer: Offer) -> int:
        return max(
            int(min(_BATCH_EVENTS / self.events(contract, offer), _BATCH_CELLS / self.cells(contract, offer))), 1
        )


def outcomes(contract: Contract, ledger: Ledger, charged: Bill | None = None) -> Floats:
    """By PENALTY, CASH, DOWNTIME and IS_DUE, and by term."""
    periods, charged = contract.periods, charged or bill(contract, ledger)
    cash, in_kind = charged.totals(periods.discounts)
    is_due = np.einsum("rap->r", charged.paid) + in_kind > 0
    return np.array(
        [
            cash + in_kind,
            cash,
            np.einsum("rp,p->r", units_down(contract, ledger), periods.lengths * periods.discounts),
            is_due,
        ]
    )


def _mean(values: Floats) -> Figure:
    is_steady = (values == values[0]).all()
    return (
        Figure(float(values[0]))
        if is_steady
        else Figure(float(values.mean()), float(values.std(ddof=1) / math.sqrt(values.size)))
    )


def cvar(penalties: Floats) -> Figure:
    """The mean of the worst twentieth, in Rockafellar and Uryasev's form, which also gives its error."""
    at_risk = np.quantile(penalties, 1 - TAIL, method="inverted_cdf")
    return _mean(at_risk + np.maximum(penalties - at_risk, 0) / TAIL)


def figures(
    setting: Setting,
    contract: Contract,
    offer: Offer,
    terms: Floats,
    exact: Mapping[str, float],
    with_risk: bool = True,
) -> dict[str, Figure]:
    """A study's metrics, from sampled terms and whatever means are known exactly."""
    fees, cost = contract.terms["fee"] * fee_count(contract, offer.units), setting.cost(contract, offer)
    penalty = Figure(exact["penalty"]) if "penalty" in exact else _mean(terms[PENALTY])
    cash = exact.get("penalty", terms[CASH])
    borne = _mean(np.atleast_1d(setting.downtime_cost * exact.get("downtime", terms[DOWNTIME]) - cash))
    found = {"penalty": penalty} | (
        {"penalty_share": Figure(penalty.value / fees, penalty.error / fees)} if fees else {}
    )
    if with_risk:
        chance = exact.get("breach_probability")
        found["breach_probability"] = _mean(terms[IS_DUE]) if chance is None else Figure(chance)
        found["penalty_cvar"] = cvar(terms[PENALTY])
        found["loss_probability"] = _mean(1.0 * (terms[PENALTY] + cost > fees + 1e-12 * (fees + cost)))
    return found | {
        "fee": Figure(contract.terms["fee"]),
        "fees": Figure(fees),
        "supplier_cost": Figure(cost),
        "supplier_profit": Figure(fees - cost - penalty.value, penalty.error),
        "customer_cost": Figure(fees + borne.value, borne.error),
    }


def least_fee(short_by: Callable[[float], float], least: float, most: float, count: float) -> float:
    """At which nothing is short, if the term earns so many fees. Secants end at once on linear payments."""
    if (short := short_by(least)) <= 0:
        return least
    low, high = least, (first := min(least + short / count, most))
    for _ in range(25):  # credits may take nearly all of a higher fee, until a cap stops them
        if (over := short_by(high)) <= 0 or high >= most:
            break
        step = over * (high - low) / (short - over) if short - over > 0.02 * count * (high - low) else 2 * high
        low, short, high = high, over, min(high + max(step, 1e-12 * high), most)
    if over > 0:
        return float(high if high >= most else first)
    for attempt in range(40):
        if -over <= 1e-11 * count * high or high - low <= 1e-9 * high:
            break
        middle = (low + high) / 2 if attempt % 3 == 2 else high + over * (high - low) / (short - over) * (1 - 1e-9)
        found = short_by(middle)
        low, short, high, over = (middle, found, high, over) if found > 0 else (low, short, middle, found)
    return float(high)


class Job(NamedTuple):
    contract: Contract
    offer: Offer
    batch: int  # terms in one observation
    is_priced: bool  # if not, the observation is the ledger itself


class TermSimulator:
    """Terms as the shared runner sees them. A run's length is the events that it takes."""

    event_rate = 1.0

    def __init__(self, setting: Setting) -> None:
        self.setting = setting

    def length(self, job: Job) -> Length:
        return Length(0.0, job.batch * self.setting.events(job.contract, job.offer))

    def observe(self, plan: Job, key: int, length: Length, in_full: bool) -> Observation:
        ledger = self.setting.ledger(plan.contract, plan.offer, key, plan.batch)
        return Observation(outcomes(plan.contract, ledger) if plan.is_priced else ledger.rows, np.ones(1), {})
