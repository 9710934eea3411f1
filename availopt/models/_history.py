"""The one form in which simulators hand back which units were down, and when."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from availopt.models._arrays import Ints
from availopt.models._kernel import subkernel
from availopt.models._records import Records, record

OUTAGE = record("unit", "start end")  # the end is infinite if it was not seen
ADDED, RESTORED = -1, -2  # in place of a unit: one joins the fleet, or one is supplied or repaired under a duty
NOWHERE = np.zeros(0, OUTAGE)  # for a run that keeps no history


class History(NamedTuple):
    """Outages in order of their starts within each replication."""

    outages: Records
    first: Ints  # where each replication begins, and then where the last ends


@subkernel
def note(outages: Records, number: int, unit: int, start: float) -> None:
    """Past the room that there is, outages are only counted."""
    if number < outages.size:
        outages[number].unit, outages[number].start, outages[number].end = unit, start, np.inf


@subkernel
def close(outages: Records, number: int, end: float) -> None:
    if number < outages.size:
        outages[number].end = end


def recorded(run: Callable[[Records], int], guess: float) -> Records:
    """The outages of a run, which returns how many there were. If room ran out, it is run again with enough."""
    outages = np.empty(int(1.1 * guess + 6 * guess**0.5) + 16, OUTAGE)
    if (count := run(outages)) > outages.size:
        run(outages := np.empty(count, OUTAGE))
    return outages[:count]


def joined(runs: list[Records]) -> History:
    return History(np.concatenate([run.view(np.uint8) for run in runs]).view(OUTAGE), np.cumsum([0, *map(len, runs)]))
