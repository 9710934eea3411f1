"""Park's measures for exponential times. Arguments broadcast, and may be in any one unit of time."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from availopt.models._arrays import Floats, checked, whole
from availopt.models._distribution import Distribution
from availopt.models.kits._item import Item, mission_times

MOST_FAILURES = 1e6


def _by_item(
    measure: Callable[[Item, Floats, Floats], Floats],
    time: ArrayLike,
    mtbf: ArrayLike,
    replace_time: ArrayLike,
    other: ArrayLike,
    quantity: ArrayLike,
) -> Floats:
    """Apply a measure to all the times and `other` values that each distinct item has."""
    shape = np.broadcast_shapes(*map(np.shape, (time, mtbf, replace_time, other, quantity)))
    times, others = checked("time", time, shape).ravel(), np.broadcast_to(np.asarray(other, float), shape).ravel()
    parts = (
        checked("mtbf", mtbf, shape, 1e-300),
        checked("replace_time", replace_time, shape),
        whole("quantity", quantity, shape, 1),
    )
    kinds, kind = np.unique(np.column_stack([part.ravel() for part in parts]), axis=0, return_inverse=True)
    found = np.empty(times.size)
    for cells in np.split(np.argsort(kind.ravel()), np.cumsum(np.bincount(kind.ravel()))[:-1]) if times.size else []:
        life, replacement, units = kinds[kind.flat[cells[0]]].tolist()
        item = Item(Distribution("exponential", (life,)), Distribution("exponential", (replacement,)), int(units))
        if item.cycles(times[cells].max()) * units > MOST_FAILURES:
            raise ValueError(f"time is too long for mtbf: more than {MOST_FAILURES:,.0f} failures are expected")
        found[cells] = measure(item, times[cells], others[cells])
    return found.reshape(shape)


def _counts(spares: ArrayLike) -> Floats:
    counts = np.minimum(np.asarray(spares, float), 1e15)
    return whole("spares", counts, counts.shape).astype(float)


def _look_up(table_of: Callable[[Item, Floats], Floats]) -> Callable[[Item, Floats, Floats], Floats]:
    """A measure from a table by time and stock, whose last column holds for any larger stock."""

    def measure(item: Item, times: Floats, counts: Floats) -> Floats:
        distinct, row = np.unique(times, return_inverse=True)
        table = table_of(item, distinct)
        return table[row, np.array(np.minimum(counts, table.shape[1] - 1), np.int64)]

    return measure


def _over_missions(reduce: Callable[[Floats, Floats], Floats]) -> Callable[[Item, Floats, Floats], Floats]:
    """A measure from the weights and the table of a mission's times."""

    def table_of(item: Item, lengths: Floats) -> Floats:
        rows = [
            reduce(weights, item.availabilities(times))
            for times, weights in (mission_times([item], n) for n in lengths)
        ]
        width = max(map(len, rows))
        return np.array([np.pad(row, (0, width - row.size), "edge") for row in rows])

    return _look_up(table_of)


def availability(
    time: ArrayLike, mtbf: ArrayLike, replace_time: ArrayLike, spares: ArrayLike, quantity: ArrayLike = 1
) -> Floats:
    """A_n(t): the chance that all `quantity` units, new at time 0, are up at `time` with `spares` between them.

    It is accurate to 1e-10 for any ratio of the two means. `replace_time` may be 0, and `spares` infinite.
    """
    return _by_item(_look_up(Item.availabilities), time, mtbf, replace_time, _counts(spares), quantity)


def increment(
    time: ArrayLike, mtbf: ArrayLike, replace_time: ArrayLike, spare: ArrayLike, quantity: ArrayLike = 1
) -> Floats:
    """I_n(t) = A_n(t) − A_(n−1)(t): what the nth spare adds. For n = 0 it is the chance of no failure."""
    measure = _look_up(lambda item, times: np.pad(item.increments(times), ((0, 0), (0, 1))))
    return _by_item(measure, time, mtbf, replace_time, _counts(spare), quantity)


def mean_availability(
    mission: ArrayLike, mtbf: ArrayLike, replace_time: ArrayLike, spares: ArrayLike, quantity: ArrayLike = 1
) -> Floats:
    """The mean of A_n(t) from 0 to `mission`."""
    return _by_item(_over_missions(np.matmul), mission, mtbf, replace_time, _counts(spares), quantity)


def minimum_availability(
    mission: ArrayLike, mtbf: ArrayLike, replace_time: ArrayLike, spares: ArrayLike, quantity: ArrayLike = 1
) -> Floats:
    """The least A_n(t) from 0 to `mission`."""
    measure = _over_missions(lambda _, table: table.min(0))
    return _by_item(measure, mission, mtbf, replace_time, _counts(spares), quantity)


def adequate_spares(
    time: ArrayLike, mtbf: ArrayLike, replace_time: ArrayLike, tolerance: ArrayLike = 0.001, quantity: ArrayLike = 1
) -> Floats:
    """The number of spares from which MTTF / (MTTF + MTTR) is within `tolerance` of A_n(time).

    It is NaN where no number will do, because the time is too short for a new unit to have reached its long run.
    """

    def measure(item: Item, times: Floats, tolerances: Floats) -> Floats:
        return np.array(
            [item.adequate(*case) for case in zip(item.availabilities(times), tolerances, strict=True)], float
        )

    return _by_item(measure, time, mtbf, replace_time, checked("tolerance", tolerance, np.shape(tolerance)), quantity)
