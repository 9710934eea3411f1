"""Cutting a contract's term into periods, by fixed lengths or by the calendar."""

import math
from datetime import UTC

import numpy as np

from availopt.models._arrays import Floats
from availopt.studies.faults import Log
from availopt.studies.outage_log import Clock
from availopt.studies.units import HOURS
from availopt.studies.warranty.spec import ContractSpec
from availopt.studies.warranty.terms import Stretch
from availopt.warranty.contract import Periods

_MOST_PERIODS, _LONGEST_YEARS = 20_000, 200


def clock_of(spec: ContractSpec, time_unit: str) -> Clock | None:
    if spec.start is None:
        return None
    zone = spec.time_zone or spec.start.tzinfo or UTC
    return Clock(spec.start.astimezone(zone) if spec.start.tzinfo else spec.start.replace(tzinfo=zone), time_unit)


def _after(stretch: Stretch, count: int, clock: Clock | None) -> float:
    if clock is None or not (stretch.months or stretch.days):
        return count * stretch.length
    from dateutil.relativedelta import relativedelta

    return clock.time(clock.origin + relativedelta(months=count * stretch.months, days=count * stretch.days))


def _edges(stretch: Stretch, term: float, clock: Clock | None) -> Floats:
    """Up to the first that reaches the term's end."""
    edges = np.array([_after(stretch, count, clock) for count in range(int(1.1 * term / stretch.length) + 3)])
    return edges[: np.searchsorted(edges, term * (1 - 1e-9)) + 1]


def year_edges(term: float, clock: Clock | None, time_unit: str) -> Floats:
    return _edges(Stretch(HOURS["year"] / HOURS[time_unit], 12), term, clock)


def periods_of(spec: ContractSpec, clock: Clock | None, time_unit: str, log: Log, source: str) -> Periods | None:
    assert spec.term
    window, year, before = spec.window or spec.term, HOURS["year"] / HOURS[time_unit], len(log.faults)
    step, place = spec.step or window, f"{source}, key contract"
    reach = window.length / step.length
    if spec.term.length > _LONGEST_YEARS * year or spec.term.length / step.length > _MOST_PERIODS:
        log.fault(
            f"{place}.term",
            f"the most is {_LONGEST_YEARS} years, and {_MOST_PERIODS:,} windows or steps; check the units.",
        )
    elif window.length > spec.term.length * 1.04:
        log.fault(f"{place}.window", "it is longer than the term; shorten it.")
    elif abs(reach - round(reach)) > 1e-9 or reach < 0.5:
        log.fault(f"{place}.step", "the window must be a whole number of steps; change one of them.")
    if len(log.faults) > before:
        return None
    term = _after(spec.term, 1, clock)
    whole = _edges(step, term, clock)
    edges = np.append(whole[:-1], term)
    shares = np.round(np.diff(edges) / np.diff(whole), 9)
    if shares[-1] < 1:
        log.warn(
            f"The last window is only {shares[-1]:.0%} of one. It is measured on its own length, "
            "and bears that share of the fee."
        )
    years = np.searchsorted(year_edges(term, clock, time_unit), edges[1:] * (1 - 1e-9)) - 1
    return Periods(
        edges,
        shares / round(reach),
        years,
        np.exp(-math.log1p(spec.discount_rate or 0) * edges[1:] / year),
        round(reach),
    )
