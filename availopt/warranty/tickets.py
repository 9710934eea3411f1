"""From a log's tickets to outages: overlaps are merged, and planned time is excused up to its allowance."""

import numpy as np

from availopt.models._arrays import Flags, Floats, Ints
from availopt.models._history import OUTAGE
from availopt.models._records import Records


def merged(unit: Ints, start: Floats, end: Floats) -> Records:
    """Tickets of one unit that overlap or touch are one outage. The result is in order of start."""
    times, ranks = np.unique(np.append(start, end), return_inverse=True)
    first, last = (unit * times.size + ranks.reshape(2, -1))[
        :, np.lexsort((start, unit))
    ]  # exact, unlike shifted times
    reach = np.maximum.accumulate(last)
    opens = np.flatnonzero(first > np.append(-1, reach[:-1]))
    outages = np.zeros(opens.size, OUTAGE)
    if opens.size:
        outages["unit"], outages["start"] = first[opens] // times.size, times[first[opens] % times.size]
        outages["end"] = times[reach[np.append(opens[1:], first.size) - 1] % times.size]
    return outages[np.argsort(outages["start"], kind="stable")]


def _beyond_allowance(
    planned: Records, faults: Records, years: Floats, allowances: Floats
) -> list[tuple[float, float]]:
    """One unit's planned time that counts. Time in which it was also faulty uses up no allowance."""
    times = np.unique(
        np.clip(np.concatenate([years, planned["start"], planned["end"], faults["start"], faults["end"]]), 0, years[-1])
    )

    def covers(outages: Records) -> Flags:
        return np.searchsorted(outages["start"], times[:-1], "right") > np.searchsorted(
            outages["end"], times[:-1], "right"
        )

    found, left = [], allowances.copy()
    for slot in np.flatnonzero(covers(planned) & ~covers(faults)).tolist():
        year, (start, end) = np.searchsorted(years, times[slot], "right") - 1, times[slot : slot + 2]
        excused = min(end - start, left[year])
        left[year] -= excused
        found += [(start + excused, end)] if excused < (end - start) * (1 - 1e-9) else []
    return found


def counted(unit: Ints, start: Floats, end: Floats, is_planned: Flags, years: Floats, allowances: Floats) -> Records:
    """`years` are the edges of the contract years, each with its allowance for one unit."""
    planned, faults = (merged(unit[which], start[which], end[which]) for which in (is_planned, ~is_planned))
    rows = [
        (number, *span)
        for number in np.unique(planned["unit"]).tolist()
        for span in _beyond_allowance(
            planned[planned["unit"] == number], faults[faults["unit"] == number], years, allowances
        )
    ]
    extra = np.array(rows, np.float64).reshape(-1, 3).T
    return merged(
        np.append(faults["unit"], extra[0]).astype(np.int64),
        np.append(faults["start"], extra[1]),
        np.append(faults["end"], extra[2]),
    )
