"""The list of future events, as a binary heap. Of events at the same time, the lowest code comes first."""

from typing import NamedTuple

import numpy as np

from availopt.models._arrays import Floats, Ints
from availopt.models._kernel import subkernel

_ONE = np.uint64(1)


class Calendar(NamedTuple):
    """Entry 1 is the next event, and code 0 holds the number of events. Unused times are infinite."""

    time: Floats
    code: Ints


def calendar(room: int) -> Calendar:
    time = np.full(room + 3, np.inf)
    time[0] = -np.inf
    return Calendar(time, np.zeros(room + 3, np.int64))


@subkernel
def _rise(events: Calendar, place: np.uint64, time: float, code: int) -> None:
    while True:
        above = place >> _ONE
        if events.time[above] < time or (events.time[above] == time and events.code[above] < code):
            break
        events.time[place], events.code[place] = events.time[above], events.code[above]
        place = above
    events.time[place], events.code[place] = time, code


@subkernel
def schedule(events: Calendar, time: float, code: int) -> None:
    events.code[0] += 1
    _rise(events, np.uint64(events.code[0]), time, code)


@subkernel
def take_next(events: Calendar) -> int:
    """Remove the next event and return its code. The gap sinks to the bottom first, which needs no guessed branches."""
    first, size = events.code[1], np.uint64(events.code[0])
    time, code = events.time[size], events.code[size]
    events.time[size] = np.inf
    events.code[0] -= 1
    place, child = _ONE, _ONE + _ONE
    while child < size:
        left, right = events.time[child], events.time[child + _ONE]
        child += np.uint64(right < left)
        if left == right and child + _ONE < size and events.code[child + _ONE] < events.code[child]:
            child += _ONE
        events.time[place], events.code[place] = events.time[child], events.code[child]
        place, child = child, child << _ONE
    if size > _ONE:
        _rise(events, place, time, code)
    return int(first)
