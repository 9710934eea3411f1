"""What a contract pays on a ledger. Arrays are by replication, account (one, or one a unit) and period."""

from typing import NamedTuple

import numpy as np

from availopt.models._arrays import Floats, Ints
from availopt.models._kernel import kernel
from availopt.warranty.contract import CAPS, ON_MEASURE, Contract
from availopt.warranty.ledger import BELOW, BREACHES, DOWN, FIRST, LENT, ON_LOAN, RESTORED_UNITS, SIZE, Ledger

ON_THE_LINE = 1e-11  # a measure this near a threshold is on it


class Bill(NamedTuple):
    shortfall: Floats  # 1 less the measure of the window that ends with each period
    by_clause: list[Floats]  # before caps
    paid: Floats  # after them
    bonus: Floats
    in_kind: Floats  # by replication and period: what restoring cost the supplier

    def totals(self, discounts: Floats) -> tuple[Floats, Floats]:
        """By replication, at the start of the term: what the buyer is paid less any bonus, and what is done in kind."""
        net = self.paid - self.bonus if self.bonus.any() else self.paid
        return np.einsum("rap,p->r", net, discounts), np.einsum("rp,p->r", self.in_kind, discounts)


def _over_window(values: Floats, reach: int) -> Floats:
    if reach == 1:
        return values
    sums = np.cumsum(values, -1)
    sums[..., reach:] -= sums[..., :-reach].copy()
    return sums


def _lost(contract: Contract, ledger: Ledger) -> Floats:
    """Units down, with any planned downtime beyond its allowance."""
    beyond = max(contract.terms.get("planned_downtime", 0.0) - contract.terms.get("planned_allowance", 0.0), 0.0)
    return ledger.lost + beyond * (1.0 if contract.by_unit else ledger.rows[:, SIZE, None]) if beyond else ledger.lost


def _shortfall(contract: Contract, ledger: Ledger, lost: Floats, reach: int) -> Floats:
    lengths = contract.periods.lengths
    down, size = (
        (ledger.rows[:, BELOW, None], 1.0)
        if contract.of_system
        else (lost, 1.0 if contract.by_unit else ledger.rows[:, SIZE, None])
    )
    if reach == 1:
        return np.minimum(down / size, 1.0)
    return np.minimum(_over_window(down * lengths, reach) / _over_window(size * lengths, reach), 1.0)


def is_below(shortfall: Floats, threshold: float) -> Floats:
    return (shortfall > 1 - threshold + ON_THE_LINE).astype(np.float64)


def _points_under(shortfall: Floats, threshold: float) -> Floats:
    return np.asarray(100 * (shortfall - (1 - threshold)) * is_below(shortfall, threshold))


def _on_measure(contract: Contract, at: int, shortfall: Floats) -> Floats:
    """For a whole window."""
    clause = contract.clauses[at]
    if clause.type == "tiers":
        due, before = np.zeros(shortfall.shape), 0.0
        for tier in range(1, clause.tiers + 1):
            credit, threshold = contract.amount(at, f"credit.{tier}"), contract.term(at, f"below.{tier}")
            due += (credit - before) * (shortfall > 1 - threshold + ON_THE_LINE)
            before = credit
        return due
    if clause.type == "linear":
        due = contract.amount(at, "rate") * _points_under(
            shortfall, contract.term(at, "target") - contract.term(at, "dead_band")
        )
        cliff = contract.term(at, "cliff")
        return np.maximum(due, contract.terms["fee"] * is_below(shortfall, cliff)) if cliff else due
    missed = _points_under(shortfall, contract.term(at, "guarantee")) / 100
    return np.asarray(contract.amount(at, "rate") * missed / np.maximum(1 - shortfall, 1e-9))


def _on_events(contract: Contract, at: int, ledger: Ledger, lost: Floats) -> Floats:
    """A charge on the whole fleet is shared evenly among its accounts."""
    clause, lengths, rows, accounts = (
        contract.clauses[at],
        contract.periods.lengths,
        ledger.rows[:, :, None],
        lost.shape[1],
    )
    if clause.type == "per_breach":
        return np.asarray(contract.amount(at, "amount") / accounts * rows[:, FIRST if clause.once else BREACHES])
    if clause.type == "time_below":
        return np.asarray(contract.amount(at, "rate") / accounts * rows[:, BELOW] * lengths)
    if clause.type == "per_unit_down":
        return contract.amount(at, "rate") * np.maximum(lost, 0) * lengths
    if clause.type == "extension":
        extra = contract.term(at, "factor") * np.maximum(_shortfall(contract, ledger, lost, 1), 0) * lengths
        return np.asarray(contract.amount(at, "rate") * extra)
    return np.zeros((1, 1, lengths.size))


@kernel
def _cap(due: Floats, groups: Ints, most: Floats) -> None:
    """Each row's payments stop once those of a group of periods reach its most."""
    for row in due:
        left = 0.0
        for period in range(row.size):
            left = most[groups[period]] if not period or groups[period] != groups[period - 1] else left
            row[period] = min(row[period], left)
            left -= row[period]


@kernel
def _cap_windows(due: Floats, reach: int, most: Floats) -> None:
    """The same for the periods of each window, which may roll."""
    for row in due:
        earlier = 0.0
        for period in range(row.size):
            earlier = max(earlier - row[period - reach], 0.0) if period >= reach > 1 else earlier * (reach > 1)
            row[period] = min(row[period], max(most[period] - earlier, 0.0))
            earlier += row[period]


def _within_windows(contract: Contract, name: str, due: Floats) -> Floats:
    periods = contract.periods
    if (cap := contract.money(name, np.inf)) < np.inf:
        due, shares = (
            np.array(due, order="C"),
            periods.shares * periods.reach if name in contract.of_fee else np.ones(periods.shares.size),
        )
        _cap_windows(due.reshape(-1, shares.size), periods.reach, cap * shares)
    return due


def _capped(contract: Contract, due: Floats) -> Floats:
    """In place. A cap that is a share of the fee is that share of the fees of its own span."""
    periods, due = contract.periods, _within_windows(contract, CAPS[0], due)
    for name, groups in zip(CAPS[1:], (periods.years, 0 * periods.years), strict=True):
        if (cap := contract.money(name, np.inf)) < np.inf:
            used = np.unique(groups)  # a window may last several years
            spans = (
                np.bincount(groups, periods.shares)
                if name in contract.of_fee
                else np.bincount(used, np.diff(used, prepend=-1))
            )
            _cap(due.reshape(-1, groups.size), groups, cap * spans.astype(np.float64))
    return due


def units_down(contract: Contract, ledger: Ledger) -> Floats:
    """All that the buyer goes without, by replication and period."""
    planned = contract.terms.get("planned_downtime")
    return ledger.rows[:, DOWN] + planned * ledger.rows[:, SIZE] if planned else ledger.rows[:, DOWN]


def bill(contract: Contract, ledger: Ledger) -> Bill:
    periods, lost, rows = contract.periods, _lost(contract, ledger), ledger.rows
    shortfall = _shortfall(contract, ledger, lost, periods.reach)
    by_clause, bonus, in_kind = [], np.zeros((1, 1, 1)), np.zeros(rows[:, 0].shape)
    for at, clause in enumerate(contract.clauses):
        cap = contract.amount(at, "cap", np.inf)
        if clause.type in ON_MEASURE:
            by_clause.append(np.minimum(_on_measure(contract, at, shortfall), cap) * periods.shares)
        else:
            by_clause.append(_within_windows(contract, f"clauses.{at + 1}.cap", _on_events(contract, at, ledger, lost)))
        if clause.type == "linear" and contract.amount(at, "bonus"):
            above = contract.term(at, "bonus_above", contract.term(at, "target") + contract.term(at, "dead_band"))
            bonus = (
                bonus
                + contract.amount(at, "bonus") * _points_under(2 * (1 - above) - shortfall, above) * periods.shares
            )
        if clause.type == "restore":
            is_loan = clause.action == "loan"
            in_kind += contract.amount(at, "cost") * rows[:, LENT if is_loan else RESTORED_UNITS]
            in_kind += contract.amount(at, "rate") * rows[:, ON_LOAN] * periods.lengths * is_loan
    shape = np.broadcast_shapes(shortfall.shape, lost.shape)
    paid = np.zeros(shape)
    for due in by_clause:
        paid += due
    return Bill(shortfall, by_clause, _capped(contract, paid), bonus, in_kind)


def fee_count(contract: Contract, units: float) -> float:
    """How many fees the term earns, discounted."""
    return float(contract.periods.shares @ contract.periods.discounts) * (units if contract.by_unit else 1)
