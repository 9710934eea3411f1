"""The event loop: units fail, and crews are sent to them.

Exponential lives make one Poisson stream of chances, and a chance that meets a unit already down is dropped. So every
layout sees the same failures, and the calendar holds only the crews at work and the lives that are not exponential.
"""

import math
from typing import NamedTuple

import numpy as np

from availopt.models._arrays import Floats, Indices
from availopt.models._calendar import Calendar, schedule, take_next
from availopt.models._history import close, note
from availopt.models._kernel import kernel, subkernel, subroutine
from availopt.models._random import Key, Laws, branch, draw, pick, remaining, uniform
from availopt.models._records import Records, record
from availopt.models.crews._trips import Ways, catch_up, distance_to, put, set_off_home, trip_time

# An index of -1 means none. `life` is -1 for an exponential life, and `failed_at` is infinite while a unit is up.
UNIT = record(
    "place life repair behind", "failed_at downtime", ("key", "u8"), ("outage", "i8"), unsigned="place repair"
)
# `ready_at` is when a crew gets to `at`, or to x, y and z.
CREW = record("site home at job step along_y", "x y z ready_at free_since", ("key", "u8"), unsigned="site home at")
SITE = record("first end head tail", "jobs busy")  # its crews, and the queue of its district
TALLY = record("", "jobs distance squares response down_time system_down system_failures")


class Rules(NamedTuple):
    """Departures from Weissmann's."""

    nearest_free: bool = False
    nearest_job: bool = False
    district: bool = False
    return_to_base: bool = False


class State(NamedTuple):
    ways: Ways
    rules: Rules
    laws: Laws
    order: Indices  # by place, the open sites from the nearest
    near: Floats  # and their distances
    homeward: Indices
    units: Records
    crews: Records
    sites: Records
    home_at: Floats  # by crew: when it gets home, or got there; infinite if it is not free
    events: Calendar
    tally: Records  # one record
    outages: Records
    start: float  # of the time that is measured
    end: float


@subkernel
def _measured(s: State, since: float, until: float) -> float:
    return max(min(until, s.end) - max(since, s.start), 0.0)


@subkernel
def _nearest_idle(s: State, place: int, now: float) -> int:
    best, least, since = -1, np.inf, np.inf
    for rank in range(1 if s.rules.district else s.order.shape[1]):
        if s.near[place, rank] > least:
            break
        site = s.sites[np.uint32(s.order[place, rank])]
        first, earliest = site.first, np.inf
        for crew in range(site.first, site.end):
            home_at = s.home_at[np.uint32(crew)]
            first, earliest = crew if home_at < earliest else first, min(home_at, earliest)
        if earliest <= now and earliest < since:
            best, least, since = first, s.near[place, rank], earliest
    return best


@subkernel
def _crew_for(s: State, place: int, now: float) -> int:
    best, least, since = _nearest_idle(s, place, now), np.inf, np.inf
    if best >= 0:
        put(s.ways, s.crews[best], s.crews[best].home)
        if not s.rules.nearest_free:
            return best
        least, since = distance_to(s.ways, s.crews[best], place), -np.inf  # it wins ties, as it can leave at once
    own = s.sites[s.order[place, 0]]
    for number in range(own.first if s.rules.district else 0, own.end if s.rules.district else s.crews.size):
        if (now < s.home_at[number]) & (s.home_at[number] < np.inf):
            crew = s.crews[number]
            catch_up(s.ways, s.homeward, crew, s.home_at[number], now)
            distance = distance_to(s.ways, crew, place)
            if distance < least or (distance == least and crew.free_since < since):
                best, least, since = number, distance, crew.free_since
    return best


@subkernel
def _send(s: State, number: int, job: int, now: float) -> None:
    crew, unit, tally = s.crews[np.uint32(number)], s.units[np.uint32(job)], s.tally[0]
    distance = distance_to(s.ways, crew, unit.place)
    arrival = max(now, crew.ready_at) + trip_time(s.ways, crew.at, unit.place, distance, branch(unit.key, 2))
    done = arrival + draw(s.laws, unit.repair, branch(unit.key, 3))
    put(s.ways, crew, unit.place)
    crew.job, crew.key, crew.ready_at, s.home_at[np.uint32(number)] = job, branch(unit.key, 4), now, np.inf
    schedule(s.events, done, number)
    close(s.outages, unit.outage, done)
    unit.downtime += _measured(s, unit.failed_at, done)
    s.sites[crew.site].busy += _measured(s, now, done)
    if now >= s.start:
        s.sites[crew.site].jobs += 1
        tally.jobs += 1
        tally.distance += distance
        tally.squares += distance * distance
        tally.response += arrival - unit.failed_at
        tally.down_time += done - unit.failed_at


@subkernel
def _wait(s: State, job: int) -> None:
    queue = s.sites[s.order[s.units[job].place, 0] if s.rules.district else 0]
    if queue.head < 0:
        queue.head = job
    else:
        s.units[queue.tail].behind = job
    queue.tail, s.units[job].behind = job, -1


@subkernel
def _next_job(s: State, number: int) -> int:
    crew = s.crews[np.uint32(number)]
    queue = s.sites[crew.site if s.rules.district else np.uint32(0)]
    job, ahead = queue.head, -1
    if job < 0:
        return -1
    if s.rules.nearest_job:
        other, before, least = job, -1, np.inf
        while other >= 0:
            distance = distance_to(s.ways, crew, s.units[other].place)
            if distance < least:
                job, ahead, least = other, before, distance
            other, before = s.units[other].behind, other
    if ahead < 0:
        queue.head = s.units[job].behind
    else:
        s.units[ahead].behind = s.units[job].behind
    if queue.tail == job:
        queue.tail = ahead
    return int(job)


@subroutine
def _life(laws: Laws, law: int, key: Key) -> float:
    return draw(laws, law, key)


@subkernel
def _restart(s: State, job: int, now: float) -> None:
    unit = s.units[np.uint32(job)]
    unit.failed_at = np.inf
    if unit.life >= 0:
        unit.key = branch(unit.key, 5)
        schedule(s.events, now + _life(s.laws, unit.life, branch(unit.key, 0)), s.crews.size + job)


@subkernel
def _free(s: State, number: int, now: float) -> int:
    """A crew ends a repair, or a trip home that it had to make. Returns its next job, if any."""
    crew = s.crews[np.uint32(number)]
    is_home, crew.job, crew.free_since = crew.job < 0, -1, now
    job = _next_job(s, number) if is_home or not s.rules.return_to_base else -1
    if job >= 0:
        return job
    arrival = now if is_home else set_off_home(s.ways, s.homeward, crew, now)
    if s.rules.return_to_base and not is_home:
        put(s.ways, crew, crew.home)
        s.sites[crew.site].busy += _measured(s, now, arrival)
        schedule(s.events, arrival, number)
    else:
        s.home_at[np.uint32(number)] = arrival
    return -1


@subkernel
def _begin(s: State, key: Key, means: Floats, down_time: float) -> None:
    """For a steady state, each unit starts at a random point of its cycle, or like lives would stay in step."""
    for number in range(s.units.size):
        unit = s.units[number]
        if unit.life >= 0:
            unit.key = branch(key, number)
            first = _life(s.laws, unit.life, branch(unit.key, 0))
            if s.start > 0:
                into = uniform(unit.key, 1) * (means[unit.life] + down_time)
                first = first + into if into < down_time else remaining(s.laws, unit.life, branch(unit.key, 6))
            schedule(s.events, first, s.crews.size + number)


@kernel
def replicate(
    s: State,
    key: Key,
    sources: Floats,
    rate: float,
    means: Floats,
    down_time: float,
    max_down: int,
    ends: Floats,
    areas: Floats,
) -> int:
    """Run to each of `ends`, of which the first is the warm-up, and return the number of outages.

    `areas` gets each period's integral of the units down.
    """
    _begin(s, branch(key, 0), means, down_time)
    stream, chances, logged, now, down = branch(key, 1), 0, 0, 0.0, 0
    next_chance = -math.log(uniform(key, 2)) / rate
    for period in range(ends.size):
        area = system_down = 0.0
        system_failures = 0
        while True:
            time = min(s.events.time[1], next_chance, ends[period])
            area += (time - now) * down
            system_down += (time - now) * (down > max_down)
            now, crew = time, -1
            if time == ends[period]:
                break
            if time == next_chance:
                chance, chances = branch(stream, chances), chances + 1
                next_chance -= math.log(uniform(chance, 0)) / rate
                job = pick(sources, uniform(chance, 1))
                if s.units[job].failed_at < np.inf:
                    continue
                s.units[job].key = chance
            elif s.events.code[1] >= s.crews.size:
                job = take_next(s.events) - s.crews.size
            else:
                crew = take_next(s.events)
                if s.crews[crew].job >= 0:
                    _restart(s, s.crews[crew].job, now)
                    down -= 1
                job = _free(s, crew, now)
                if job < 0:
                    continue
            if crew < 0:
                note(s.outages, logged, job, now)
                s.units[job].failed_at, s.units[job].outage, logged = now, logged, logged + 1
                system_failures += down == max_down
                down += 1
                crew = _crew_for(s, s.units[job].place, now)
                if crew < 0:
                    _wait(s, job)
                    continue
            _send(s, crew, job, now)
        areas[period] = area
        if period:
            s.tally[0].system_down += system_down
            s.tally[0].system_failures += system_failures
    for site in range(s.sites.size):
        job = s.sites[site].head
        while job >= 0:
            s.units[job].downtime += _measured(s, s.units[job].failed_at, s.end)
            job = s.units[job].behind
    return logged
