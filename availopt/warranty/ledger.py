"""What a contract needs to know of a history, period by period. Many contracts can be priced on one ledger."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from availopt.models._arrays import Floats
from availopt.models._calendar import Calendar, calendar, schedule, take_next
from availopt.models._history import ADDED, RESTORED, History
from availopt.models._kernel import kernel, subkernel
from availopt.models.fleets._fleet import Duty, Fleet
from availopt.models.fleets._public import path_of
from availopt.warranty.contract import Rules

# Means over a period of the fleet's size, the units down whether excused or not, the share of time below the required
# level and the units on loan. Then counts: of falls below it, of the term's first, and of units restored or lent.
SIZE, DOWN, BELOW, ON_LOAN, BREACHES, FIRST, RESTORED_UNITS, LENT, LOST = range(9)


class Ledger(NamedTuple):
    """By replication, row and period. From row LOST on are the mean units down that count: in all, or for each unit."""

    rows: Floats

    @property
    def lost(self) -> Floats:
        return self.rows[:, LOST:]


def stacked(parts: Sequence[Floats]) -> Ledger:
    """The rows of several as one, laid out so that each row's numbers lie together, as pricing reads them."""
    return Ledger(np.concatenate([part.transpose(1, 0, 2) for part in parts], 1).copy().transpose(1, 0, 2))


def blank(replications: int, periods: int, units: int = 1) -> Ledger:
    return Ledger(np.zeros((replications, LOST + units, periods)))


@subkernel
def _spread(row: Floats, edges: Floats, period: int, start: float, end: float) -> None:
    while period < row.size and edges[period] < end:
        row[period] += max(min(end, edges[period + 1]) - max(start, edges[period]), 0.0)
        period += 1


@kernel
def _enter(
    history: History,
    edges: Floats,
    units: float,
    required: float,
    shortest: float,
    by_unit: bool,
    loans: Duty,
    ends: Calendar,
    rows: Floats,
) -> None:
    outages = history.outages
    for replication in range(len(rows)):
        own, at, last = rows[replication], history.first[replication], history.first[replication + 1]
        size, down, lent, now, order, period, was_short, has_fallen = units, 0, 0.0, 0.0, np.inf, 0, False, False
        ends.time[1 : ends.code[0] + 1], ends.code[0] = np.inf, 0
        while period < edges.size - 1:
            order = min(order, now + loans.delay) if size - down + lent < loans.below else np.inf
            start = max(outages[at].start, 0.0) if at < last else np.inf
            time = min(ends.time[1], start, order, edges[period + 1])
            if time > now:  # what happens in one instant is judged by how it leaves the fleet
                span, is_short = time - now, size - down + lent < required
                own[SIZE, period] += span * size
                own[DOWN, period] += span * (down - lent)
                own[BELOW, period] += span * is_short
                own[ON_LOAN, period] += span * lent
                own[LOST, period] += span * (down - lent) * (not by_unit)
                if is_short and not was_short:
                    own[BREACHES, period] += 1
                    own[FIRST, period] += not has_fallen
                now, was_short, has_fallen = time, is_short, has_fallen or is_short
            if time == edges[period + 1]:
                period += 1
            elif time == start:
                unit, end = outages[at].unit, outages[at].end
                if unit == ADDED:
                    size += 1
                elif unit == RESTORED:
                    own[RESTORED_UNITS, period] += 1
                elif end - outages[at].start < shortest * (1 - 1e-9):
                    _spread(own[DOWN], edges, period, start, end)
                elif end > start:
                    down += 1
                    schedule(ends, end, 0)
                    if by_unit:
                        _spread(own[LOST + unit], edges, period, start, end)
                at += 1
            elif time == ends.time[1]:
                take_next(ends)
                down -= 1
                lent = min(lent, max(min(loans.level, size) - size + down, 0.0))
            else:
                more, order = max(min(loans.level, size) - (size - down + lent), 0.0), np.inf
                lent += more
                own[LENT, period] += more


def of_history(history: History, edges: Floats, units: int, required: float, rules: Rules) -> Ledger:
    ledger = blank(history.first.size - 1, edges.size - 1, units if rules.by_unit else 1)
    room = min(int(np.diff(history.first).max()), int(history.outages["unit"].max(initial=0)) + 1)
    loans = rules.loans._replace(below=min(rules.loans.below, float(units)))
    _enter(
        history,
        edges,
        float(units),
        float(required),
        rules.min_outage,
        rules.by_unit,
        loans,
        calendar(2 * room + 2),
        ledger.rows,
    )
    ledger.rows[:, :BREACHES] /= np.diff(edges)
    ledger.rows[:, LOST:] /= np.diff(edges)
    return ledger


def of_fluid(fleet: Fleet, edges: Floats, duty: Duty) -> Ledger:
    path, ledger, lengths = path_of(fleet, edges[-1], duty), blank(1, edges.size - 1), np.diff(edges)
    rows, pieces, spells = ledger.rows[0], path._pieces, path.spells_below(fleet.required)

    def by_period(times: Floats, weights: Floats | None = None) -> Floats:
        return np.asarray(np.histogram(times, edges, weights=weights)[0], np.float64)

    unit_time = np.append(0, np.cumsum(pieces["units"] * (pieces["end"] - pieces["start"])))
    rows[SIZE] = np.diff(np.interp(edges, np.append(0, pieces["end"]), unit_time)) / lengths
    rows[DOWN] = rows[LOST] = np.maximum(
        rows[SIZE] - np.diff(path._sampled(np.minimum(edges, pieces["end"][-1]))[3]) / lengths, 0
    )
    if spells.size:
        so_far = np.cumsum(np.column_stack([np.zeros(len(spells)), np.diff(spells)]))
        rows[BELOW] = np.diff(np.interp(edges, spells.ravel(), so_far)) / lengths
    rows[BREACHES], rows[FIRST] = by_period(spells[:, 0]), by_period(spells[:1, 0])
    rows[RESTORED_UNITS] = by_period(pieces["start"], pieces["restored"])
    return ledger


def of_output(shares: Floats) -> Ledger:
    """A line is one unit, which is down by the share of its stated rate that it falls short by."""
    ledger = blank(*shares.shape)
    ledger.rows[:, SIZE], ledger.rows[:, DOWN], ledger.rows[:, LOST] = 1, np.maximum(1 - shares, 0), 1 - shares
    return ledger
