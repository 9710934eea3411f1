"""What a Markov fleet's contract costs on average, where a formula gives it."""

import numpy as np
from scipy.special import bdtr, gammaln, xlogy

from availopt.models._arrays import Flags, Floats
from availopt.models.fleets._fleet import Fleet
from availopt.models.fleets._markov import Chain
from availopt.warranty.contract import Contract
from availopt.warranty.ledger import BELOW, BREACHES, DOWN, FIRST, LOST, SIZE, Ledger, blank
from availopt.warranty.pricing import bill, units_down

_ADDITIVE = ("per_breach", "time_below", "per_unit_down", "extension")
_MOST_WORK = 3e8


def _is_plain(contract: Contract) -> bool:
    return not contract.is_capped and not contract.terms.get("min_outage")


def is_additive(contract: Contract) -> bool:
    """Whether the mean payment is the payment on the mean ledger."""
    return _is_plain(contract) and all(clause.type in _ADDITIVE for clause in contract.clauses)


def mean_ledger(fleet: Fleet, edges: Floats, with_first: bool) -> Ledger:
    chain, ledger, lengths = Chain(fleet), blank(1, edges.size - 1), np.diff(edges)
    rows = ledger.rows[0]
    up_time, below, rows[BREACHES] = np.array([moment[3:] for moment in chain.follow(edges[1:])]).T
    rows[SIZE], rows[BELOW] = fleet.unit_times(edges) / lengths, below / lengths
    rows[DOWN] = rows[LOST] = np.maximum(rows[SIZE] - up_time / lengths, 0)
    if with_first:
        rows[FIRST] = -np.diff([1, *(moment.chances.sum() for moment in chain.follow(edges[1:], fleet.required))])
    return ledger


def shared_out(ledger: Ledger) -> Ledger:
    """A mean ledger with an account for each unit."""
    units = round(ledger.rows[0, SIZE, 0])
    return Ledger(np.concatenate([ledger.rows[:, :LOST], np.repeat(ledger.lost / units, units, 1)], 1))


def _chances_over(chain: Chain, is_down: Flags, length: float, shares: Floats) -> Floats | None:
    """By share and starting state, the chance of being down for more than that share of a period.

    With n uniformized jumps, the n + 1 stays are uniform spacings, so the time in k of them has a beta distribution
    (de Souza e Silva and Gail).
    """
    rates = chain.rates(chain.fleet.stages[0]).toarray()
    pace = rates.sum(1).max()
    jumps, steps = (rates + np.diag(pace - rates.sum(1))) / pace, int(pace * length + 8 * np.sqrt(pace * length)) + 15
    if steps**2 * chain.states * (chain.states + 20) > 20 * _MOST_WORK:
        return None
    found, by_count = np.zeros((shares.size, chain.states)), np.ones((chain.states, 1))
    for step in range(steps):
        by_count = np.where(is_down[:, None], np.pad(by_count, ((0, 0), (1, 0))), np.pad(by_count, ((0, 0), (0, 1))))
        if (weight := np.exp(xlogy(step, pace * length) - pace * length - gammaln(step + 1))) > 1e-17:
            found += weight * bdtr(np.arange(step + 1), step, shares[:, None]) @ by_count[:, 1:].T
        by_count = jumps @ by_count
    return found


def _tiers(contract: Contract, fleet: Fleet, at: int, scale: float) -> tuple[float, float] | None:
    """The mean payment, and the chance of any in the first period. The measure must be of something up or down."""
    stage, periods, chain = fleet.stages[0], contract.periods, Chain(fleet)
    if len(fleet.stages) > 1 or periods.reach > 1 or chain.states > 250 or "planned_downtime" in contract.terms:
        return None
    accounts, needed = stage.units if contract.by_unit else 1, fleet.required if contract.of_system else 1
    if contract.by_unit and stage.repair_capacity >= stage.units and not fleet.waiting + fleet.in_repair:
        chain = Chain(Fleet((stage._replace(units=1.0),), 1.0))  # the units are independent
    elif not contract.of_system and stage.units > 1:
        return None
    tiers, lengths = (
        range(1, contract.clauses[at].tiers + 1),
        [float(f"{length:.12g}") for length in periods.lengths * scale],
    )
    shares = np.array([1 - contract.term(at, f"below.{tier}") for tier in tiers])
    steps = np.diff([0, *(contract.amount(at, f"credit.{tier}") for tier in tiers)])
    moments = list(chain.follow(periods.edges[:-1] * scale))
    over = {
        length: found
        for length in set(lengths)
        if (found := _chances_over(chain, moments[0].up < needed, length, shares)) is not None
    }
    if len(over) < len(set(lengths)):
        return None
    chances = np.array([over[length] @ moment.chances for length, moment in zip(lengths, moments, strict=True)])
    return float(accounts * (periods.shares * periods.discounts) @ chances @ steps), float(
        chances[0, steps > 0].max(initial=0)
    )


def expectations(contract: Contract, fleet: Fleet, scale: float) -> dict[str, float]:
    """Those of `penalty`, `breach_probability` and the discounted `downtime` that can be had exactly.

    `scale` is the fleet's units of time in one of the contract's.
    """
    periods, kinds = contract.periods, [clause.type for clause in contract.clauses]
    if "restore" in kinds:
        return {}
    ledger = mean_ledger(fleet, periods.edges * scale, True)
    found = {"downtime": float(units_down(contract, ledger)[0] @ (periods.lengths * periods.discounts))}
    if not _is_plain(contract) or not set(kinds) <= {*_ADDITIVE, "tiers"}:
        return found
    tiers = [_tiers(contract, fleet, at, scale) for at, kind in enumerate(kinds) if kind == "tiers"]
    if any(each is None for each in tiers):
        return found
    charges = bill(contract, shared_out(ledger) if contract.by_unit else ledger).by_clause
    accounts = fleet.stages[0].units if contract.by_unit else 1
    means = [
        float(each.mean(1)[0] @ periods.discounts * accounts)
        for each, kind in zip(charges, kinds, strict=True)
        if kind != "tiers"
    ]
    found["penalty"] = sum(means) + sum(each[0] for each in tiers if each)
    if set(kinds) <= {"per_breach", "time_below"} and found["penalty"]:
        found["breach_probability"] = min(float(ledger.rows[0, FIRST].sum()), 1.0)
    elif kinds == ["tiers"] and periods.lengths.size == accounts == 1 and tiers[0]:
        found["breach_probability"] = tiers[0][1]
    return found
