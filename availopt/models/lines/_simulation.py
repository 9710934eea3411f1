"""A line with any distributions, piece by piece.

A machine fails only while it works, so the time that it takes over a piece does not depend on the rest of the line.
When each piece starts and leaves then follows from earlier pieces by maxima and sums, with no calendar of events, and
every set of buffers meets the very same cycles, failures and repairs.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from availopt.models._arrays import Floats, Ints
from availopt.models._distribution import Distribution
from availopt.models._kernel import kernel, subkernel, subroutine
from availopt.models._random import Key, Laws, branch, draw, laws_of, remaining, uniform
from availopt.models._records import Records, copy_of, record
from availopt.models.lines._line import Line

# `left` is the work until the next failure, and `kept` the share of failures that count. `ring` and `mask` place the
# times at which the machine let go of its latest pieces, and `lag` is how far it may run ahead of the next one.
_MACHINE = record(
    "ring mask lag",
    "pace kept mend chance recovery left free busy down blocked level pieces",
    ("key", "u8"),
    ("draws", "i8"),
    unsigned="ring mask lag",
)
_PIECES_ALONE = 4e6


class Replication(NamedTuple):
    """Shares of the horizon, mean levels, and pieces per time out of the last machine."""

    throughput: float
    levels: Floats
    busy: Floats  # working or down
    down: Floats
    blocked: Floats
    made: Floats  # pieces, by period


@subkernel
def _within(since: float, until: float, start: float, end: float) -> float:
    return max(min(until, end) - max(since, start), 0.0)


@subkernel
def _next(machine: Records) -> Key:
    machine.draws += 1
    return branch(machine.key, -machine.draws)


@subroutine
def _time(laws: Laws, law: int, key: Key) -> float:
    return draw(laws, law, key)


@subkernel
def _cycles_until(chance: float, key: Key) -> float:
    """Geometric, from 1."""
    return math.floor(math.log(uniform(key, 0)) / math.log1p(-min(chance, 1 - 1e-16))) + 1.0


@subroutine
def _through_failures(
    laws: Laws, number: int, machine: Records, work: float, now: float, restarts: bool, start: float, end: float
) -> float:
    """When a piece is finished, if a failure comes first."""
    while machine.left < work and now <= end:
        now, work, key = now + machine.left * machine.pace, work - machine.left, _next(machine)
        counts = uniform(key, 0) < machine.kept
        if machine.recovery:  # in whole cycles, and the piece is made in the cycle of the repair
            repair = work * _cycles_until(machine.recovery, branch(key, 1)) * counts
            machine.left = work * _cycles_until(machine.chance, branch(key, 2))
        else:
            repair = machine.mend * _time(laws, 3 * number + 2, branch(key, 1)) * counts
            machine.left = _time(laws, 3 * number + 1, branch(key, 2))
            work = _time(laws, 3 * number, branch(key, 3)) if restarts and counts else work
        machine.down += _within(now, now + repair, start, end)
        now += repair
    machine.left -= work
    return float(now + work * machine.pace)


@kernel
def _run(
    laws: Laws,
    machines: Records,
    gone: Floats,
    key: Key,
    after_service: bool,
    restarts: bool,
    start: float,
    ends: Floats,
    made: Floats,
) -> None:
    last, end, period = machines.size - 1, ends[-1], 0
    for number in range(machines.size):
        machine = machines[number]
        machine.key = branch(key, number)
        if machine.recovery:
            machine.left = _cycles_until(machine.chance, _next(machine)) - 1
        elif machine.left == 0 and start > 0:
            machine.left = remaining(laws, 3 * number + 1, _next(machine))
        elif machine.left == 0:
            machine.left = _time(laws, 3 * number + 1, _next(machine))
    piece = 0
    while machines[0].free <= end:
        arrival = finished = 0.0
        for number in range(machines.size):
            machine, room = machines[number], 0.0
            if number < last:
                following = machines[number + 1]
                room = gone[np.uint64(following.ring + ((piece - machine.lag) & following.mask))]
            began = max(arrival, machine.free, 0.0 if after_service else room)
            work = draw(laws, 3 * number, branch(machine.key, piece))
            if machine.left < work:
                done = _through_failures(laws, number, machine, work, began, restarts, start, end)
            else:
                done, machine.left = began + work * machine.pace, machine.left - work
            arrival = max(done, room)
            machine.blocked += _within(done if after_service else machine.free, room, start, end)
            machine.busy += _within(began, done, start, end)
            machine.level += _within(finished, done, start, end)
            if number == last and start < done and machine.free < end:
                # In a steady state a piece at an edge counts in part, so that a fixed cycle gives its exact rate.
                is_cut = start > 0 and (machine.free < start or done > end)
                machine.pieces += (
                    _within(machine.free, done, start, end) / (done - machine.free) if is_cut else done <= end
                )
                while period < ends.size and done > ends[period]:
                    period += 1
                made[period] += 1
            gone[np.uint64(machine.ring + (piece & machine.mask))] = machine.free = arrival
            finished = done
        piece += 1


@lru_cache(256)
def _prepared(line: Line) -> tuple[Laws, Records]:
    machines, (cycle, failure, repair) = np.zeros(line.size, _MACHINE), line.means
    # A change scales the same draws, and a faster cycle meets fewer failures by skipping some.
    machines["pace"], machines["kept"], machines["mend"] = (
        line.factors[0],
        line.factors[0] * line.factors[1],
        line.factors[2],
    )
    machines["left"], one = np.where(failure > 0, 0.0, np.inf), Distribution("fixed", (1.0,))
    if line.is_synchronous:  # its work is counted in whole cycles, which rounding cannot upset
        machines["pace"], machines["chance"] = cycle, failure * cycle / line.factors[1]
        machines["recovery"] = np.where(failure > 0, cycle / np.maximum(repair, cycle), 0.0)
        return laws_of([one] * 3 * line.size), machines
    return laws_of(
        law or one for laws in zip(line.cycle, line.life, line.repair, strict=True) for law in laws
    ), machines


def replicate(
    line: Line, buffers: Ints, key: int, warm_up: float, horizon: float, edges: Floats | None = None
) -> Replication:
    """The line starts empty, with every machine up. `edges` cut the horizon into periods."""
    laws, machines = _prepared(line)
    machines, lags = copy_of(machines), buffers + line.after_service
    rooms = 2 ** np.ceil(np.log2(np.append(1, lags))).astype(np.int64)
    machines["lag"], machines["ring"], machines["mask"] = np.append(lags, 0), np.cumsum(rooms) - rooms, rooms - 1
    ends = np.array([warm_up + horizon], np.float64) if edges is None else edges[1:].copy()
    made = np.zeros(ends.size + 1)
    _run(
        laws,
        machines,
        np.zeros(rooms.sum()),
        np.uint64(key),
        line.after_service,
        line.restarts,
        float(warm_up),
        ends,
        made,
    )
    busy, down, blocked = (machines[name] / horizon for name in ("busy", "down", "blocked"))
    return Replication(
        machines["pieces"][-1] / horizon, machines["level"][1:] / horizon, busy, down, blocked, made[:-1]
    )


@lru_cache(256)
def own_rates(line: Line) -> Floats:
    """Each machine's output if it were never starved or blocked, less any work that it must do again."""
    rates = line.known_rates.copy()
    for machine in np.flatnonzero(np.isnan(rates)).tolist():
        alone, (what, where, factor) = line.part(machine, machine + 1), line.change
        alone = alone.changed(what, 0, factor if where == machine else 1.0)
        cycle, failure, repair = alone.means[:, 0]
        horizon = _PIECES_ALONE * min(cycle, 1 / failure) * (1 + failure * repair)
        rates[machine] = replicate(alone, np.zeros(0, np.int64), 0, horizon / 100, horizon).throughput
    return rates
