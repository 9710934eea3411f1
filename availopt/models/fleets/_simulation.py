"""A fleet with any distributions, unit by unit.

When a mean changes, what is left of each time under way is stretched to suit, which for exponential times is exact.
When the shop shrinks, the repairs that lose their place begin again later.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from availopt.models._arrays import Floats, Ints
from availopt.models._calendar import Calendar, calendar, schedule, take_next
from availopt.models._distribution import Distribution
from availopt.models._history import ADDED, NOWHERE, RESTORED, History, close, note, recorded
from availopt.models._kernel import kernel, subkernel, subroutine
from availopt.models._random import Key, Laws, branch, draw, laws_of, remaining
from availopt.models._records import Records, record
from availopt.models.fleets._fleet import CAPACITY, TIME, UNITS, Duty, Fleet

_UP, _ADMISSION, _REPAIR, _QUEUED = range(4)  # a unit's phases; the first three number each stage's laws
_UNIT = record("phase behind", "due", ("key", "u8"), ("outage", "i8"))
_SHOP = record("size up busy head tail stage", "now", ("logged", "i8"))
TALLY = record("", "up_time busy_time unit_time time_below first_shortfall up in_repair size")


class _State(NamedTuple):
    stages: Floats
    laws: Laws
    means: Floats
    units: Records
    shop: Records  # one record
    events: Calendar
    outages: Records


@subkernel
def _enter(s: _State, number: int, phase: int) -> None:
    unit, shop = s.units[np.uint32(number)], s.shop[0]
    unit.key = branch(unit.key, 0) if phase == _UP else unit.key
    unit.phase, unit.due = phase, shop.now + draw(s.laws, 3 * shop.stage + phase, branch(unit.key, 1 + phase))
    schedule(s.events, unit.due, number)


@subkernel
def _queue(s: _State, number: int) -> None:
    shop, unit = s.shop[0], s.units[np.uint32(number)]
    unit.phase, unit.behind = _QUEUED, -1
    if shop.head < 0:
        shop.head = number
    else:
        s.units[shop.tail].behind = number
    shop.tail = number


@subkernel
def _serve(s: _State) -> None:
    shop = s.shop[0]
    while shop.head >= 0 and shop.busy < s.stages[shop.stage, CAPACITY]:
        number, shop.head, shop.busy = shop.head, s.units[shop.head].behind, shop.busy + 1
        _enter(s, number, _REPAIR)


@subkernel
def _advance(s: _State, number: int) -> None:
    """A unit fails, is admitted, or is repaired."""
    shop, unit = s.shop[0], s.units[np.uint32(number)]
    if unit.phase == _UP:
        note(s.outages, shop.logged, number, shop.now)
        unit.outage, shop.logged, shop.up = shop.logged, shop.logged + 1, shop.up - 1
    if unit.phase == _REPAIR:
        close(s.outages, unit.outage, shop.now)
        shop.up, shop.busy = shop.up + 1, shop.busy - 1
    if unit.phase == _REPAIR or (unit.phase == _UP and s.means[3 * shop.stage + _ADMISSION] > 0):
        _enter(s, number, _UP if unit.phase == _REPAIR else _ADMISSION)
    else:
        _queue(s, number)
    _serve(s)


@subroutine
def _renew(s: _State, number: int) -> None:
    _enter(s, number, _UP)


@subroutine
def _reschedule(s: _State) -> None:
    s.events.time[1 : s.events.code[0] + 1], s.events.code[0] = np.inf, 0
    for number in range(s.shop[0].size):
        if s.units[number].phase != _QUEUED:
            schedule(s.events, s.units[number].due, number)
    _serve(s)


@subroutine
def _add(s: _State, key: Key) -> None:
    shop = s.shop[0]
    s.units[shop.size].key = branch(key, shop.size)
    _renew(s, shop.size + 0)
    note(s.outages, shop.logged, ADDED, shop.now)
    shop.size, shop.up, shop.logged = shop.size + 1, shop.up + 1, shop.logged + 1


@subkernel
def _change(s: _State, key: Key) -> None:
    shop = s.shop[0]
    shop.stage += 1
    for number in range(shop.size):
        unit = s.units[number]
        if unit.phase == _REPAIR and shop.busy > s.stages[shop.stage, CAPACITY]:
            shop.busy, unit.key = shop.busy - 1, branch(unit.key, 4)
            _queue(s, number)
        elif unit.phase != _QUEUED and s.means[3 * shop.stage - 3 + unit.phase] > 0:
            unit.due = (
                shop.now
                + (unit.due - shop.now)
                * s.means[3 * shop.stage + unit.phase]
                / s.means[3 * shop.stage - 3 + unit.phase]
            )
    _reschedule(s)
    for _ in range(int(s.stages[shop.stage, UNITS] - s.stages[shop.stage - 1, UNITS])):
        _add(s, key)


@subkernel
def _restore(s: _State, duty: Duty, key: Key) -> None:
    """Those that wait are repaired first."""
    shop, is_stale = s.shop[0], False
    while shop.up < duty.level and (duty.supplies or shop.up < shop.size):
        note(s.outages, shop.logged, RESTORED, shop.now)
        shop.logged += 1
        if duty.supplies:
            _add(s, key)
            continue
        number = shop.head + 0
        if number >= 0:
            shop.head = s.units[number].behind
        else:
            for other in range(shop.size):
                if s.units[other].phase != _UP and (number < 0 or s.units[other].phase < s.units[number].phase):
                    number = other
            shop.busy, is_stale = shop.busy - (s.units[number].phase == _REPAIR), True
        close(s.outages, s.units[number].outage, shop.now)
        shop.up += 1
        _renew(s, number)
    if is_stale:
        _reschedule(s)


@subkernel
def _begin(s: _State, key: Key, waiting: int, in_repair: int, is_steady: bool) -> None:
    shop = s.shop[0]
    shop.size, shop.up, shop.busy, shop.head, shop.stage, shop.now = 0, 0, in_repair, -1, 0, 0.0
    for number in range(int(s.stages[0, UNITS])):
        unit = s.units[number]
        unit.key = branch(key, number)
        if number < waiting + in_repair:
            note(s.outages, shop.logged, number, 0.0)
            unit.outage, shop.logged = shop.logged, shop.logged + 1
            unit.phase = _REPAIR if number < in_repair else _ADMISSION
        else:
            unit.phase, shop.up = _UP, shop.up + 1
        law = unit.phase + 0
        is_aged = is_steady and s.laws.rows[law, 0] != s.laws.rows[-1, 0]
        unit.due = (
            remaining(s.laws, law, branch(unit.key, 5)) if is_aged else draw(s.laws, law, branch(unit.key, 1 + law))
        )
        shop.size += 1
    _reschedule(s)


@kernel
def _replicate(
    s: _State,
    key: Key,
    waiting: int,
    in_repair: int,
    required: float,
    duty: Duty,
    start: float,
    times: Floats,
    path: Ints,
    tallies: Records,
    first: Ints,
) -> bool:
    """A replication for each tally, from `start` to the last of `times`. False means that units lacked room."""
    shop = s.shop[0]
    for replication in range(tallies.size):
        tally, own, order, slot = tallies[replication], branch(key, replication), np.inf, 0
        first[replication], tally.first_shortfall = shop.logged, times[-1]
        _begin(s, own, waiting, in_repair, start > 0)
        while slot < times.size:
            if shop.up < duty.below and order == np.inf:
                order = shop.now + duty.delay
            change = s.stages[shop.stage + 1, TIME] if shop.stage + 1 < len(s.stages) else np.inf
            time = min(s.events.time[1], change, order, times[slot])
            span = max(time - max(shop.now, start), 0.0)
            tally.up_time, tally.busy_time = tally.up_time + span * shop.up, tally.busy_time + span * shop.busy
            tally.unit_time += span * shop.size
            if shop.up < required and span > 0:
                tally.time_below, tally.first_shortfall = tally.time_below + span, min(tally.first_shortfall, shop.now)
            shop.now = time
            if time == change:
                _change(s, own)
            elif time == s.events.time[1]:
                _advance(s, take_next(s.events))
            elif time == order:
                if (
                    shop.size + duty.supplies * duty.level + s.stages[-1, UNITS] - s.stages[shop.stage, UNITS]
                    > s.units.size
                ):
                    return False
                _restore(s, duty, own)
                order = np.inf
            else:
                path[replication, slot], slot = shop.up, slot + 1
        tally.up, tally.in_repair, tally.size = shop.up, shop.busy, shop.size
    first[tallies.size] = shop.logged
    return True


class Runs(NamedTuple):
    tallies: Records
    path: Ints  # units up, by replication and time
    first: Ints


@lru_cache(64)
def _prepared(fleet: Fleet) -> tuple[Floats, Laws, Floats]:
    stages, laws = fleet.rates, []
    stages[:, [UNITS, CAPACITY]] = np.maximum(stages[:, [UNITS, CAPACITY]].round(), stages[:, [UNITS, CAPACITY]] > 0)
    for stage in fleet.stages:
        laws += [stage.mtbf, Distribution("exponential", (stage.admission_time,)), stage.repair_time]
    # The last shows the code of the family whose times need no ageing.
    return stages, laws_of([*laws, Distribution("exponential", (1.0,))]), np.array([law.mean for law in laws])


def replicate(
    fleet: Fleet,
    key: int,
    count: int,
    start: float,
    times: Floats,
    duty: Duty | None = None,
    outages: Records = NOWHERE,
) -> Runs:
    """So many replications, measured from `start` to the last of some times. With no warm-up, units start new."""
    (stages, laws, means), duty = _prepared(fleet), duty or Duty()
    room, initial = int(stages[-1, UNITS]) * (1 + 3 * duty.supplies), (round(fleet.waiting), round(fleet.in_repair))
    while True:
        found = Runs(np.zeros(count, TALLY), np.empty((count, times.size), np.int64), np.empty(count + 1, np.int64))
        s = _State(stages, laws, means, np.empty(room, _UNIT), np.zeros(1, _SHOP), calendar(2 * room), outages)
        if _replicate(
            s,
            np.uint64(key),
            *initial,
            float(fleet.required),
            duty,
            float(start),
            times,
            found.path,
            found.tallies,
            found.first,
        ):
            return found
        room *= 4


def history(fleet: Fleet, key: int, count: int, horizon: float, duty: Duty | None) -> History:
    runs: list[Runs] = []

    def run(outages: Records) -> int:
        runs.append(replicate(fleet, key, count, 0.0, np.array([horizon]), duty, outages))
        return int(runs[-1].first[-1])

    first = fleet.stages[0]
    guess = (
        fleet.failure_rate * horizon
        + first.units * min(horizon / first.mtbf.mean, 0.2)
        + fleet.waiting
        + fleet.in_repair
    )
    return History(recorded(run, count * guess), runs[-1].first)
