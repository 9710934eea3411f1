"""The event loop: one replication, tallied period by period."""

import math

from availopt.models._arrays import Floats
from availopt.models._calendar import take_next
from availopt.models._depot.rules import arrive, fail, install, join, move_stock, new_ticket, remove, watch
from availopt.models._depot.state import State
from availopt.models._kernel import kernel, subroutine
from availopt.models._random import Key, branch, draw, logarithmic, pick, remaining, uniform
from availopt.models._records import Records

_DEMAND, _PLACES, _SHELVES, _WEARERS = range(4)  # streams


@subroutine
def _first_life(s: State, point: int, serial: int, key: Key, seed: Key, steady: bool) -> float:
    """What is left of the life of a unit at the start. Every so-manyth unit of a point wears."""
    here = s.points[point]
    phase = uniform(branch(seed, _WEARERS), point) + serial * here.wear_share
    if here.life < 0 or math.floor(phase + here.wear_share) == math.floor(phase):
        return math.inf
    if here.initial_age < 0:
        return remaining(s.laws, here.life, key) if steady else draw(s.laws, here.life, key)
    age = draw(s.laws, here.initial_age, branch(key, 0))
    for attempt in range(1, 1000):  # given that it has reached that age
        life = draw(s.laws, here.life, branch(key, attempt))
        if life > age:
            return life - age
    return 0.0


@subroutine
def _begin(s: State, seed: Key, steady: bool) -> None:
    for number in range(s.tickets.size):
        s.tickets[number].behind = number + 1
    for number in range(s.places.size):
        place = s.places[number]
        place.key, mtbf = branch(branch(seed, _PLACES), number), s.points[place.point].mtbf
        running = remaining(s.laws, mtbf, branch(place.key, 3)) if steady and mtbf >= 0 else -1.0
        install(s, number, _first_life(s, place.point + 0, number, branch(place.key, 4), seed, steady), running)
    for point in range(s.points.size):
        here = s.points[point]
        for serial in range(here.net if here.is_serial else 0):
            key = branch(branch(branch(seed, _SHELVES), point), serial)
            join(s, here.shelf, new_ticket(s, point, key, _first_life(s, point, -1 - serial, key, seed, steady)))


@subroutine
def _end_period(s: State, end: float, points: Records, sites: Records) -> None:
    clock = s.clock[0]
    clock.now, length = end, end - clock.start
    blank_point, blank_site = s.point_tally[-1], s.site_tally[-1]
    for number in range(s.points.size):
        here, tally = s.points[number], s.point_tally[number]
        move_stock(s, number, 0)
        tally.own_backorders += here.owed * length
        tally.queue += here.queued * length
        points[number] = tally
        s.point_tally[number] = blank_point
        tally.least, tally.most, tally.longest_queue = here.net, here.net, here.queued
    for number in range(s.shops.size):
        shop, site = s.shops[number], s.site_tally[number]
        site.busy += shop.busy * length
        site.queue += shop.queue.size * length
        site.down += shop.down * length
        sites[number] = site
        s.site_tally[number] = blank_site
        site.longest_queue = shop.queue.size
    clock.start = end


@kernel
def advance(
    s: State, sources: Floats, rate: float, ends: Floats, points: Records, sites: Records, reserve: int
) -> bool:
    """Run to each of `ends` in turn, filling a row of `points` and `sites`. False means that tickets ran out.

    All Poisson demand is one stream at its full rate. A demand picks its point and its system, and is dropped if it
    is a failure of a system that is down.
    """
    clock = s.clock[0]
    stream = branch(clock.key, _DEMAND)
    if clock.draws == 0:
        _begin(s, clock.key, clock.steady > 0)
        clock.draws, clock.next_demand = 1, -math.log(uniform(stream, 0)) / rate
    for period in range(ends.size):
        while min(clock.next_demand, s.events.time[1]) < ends[period]:
            place, units, life, is_worn = -1, 1, math.inf, False
            if clock.next_demand < s.events.time[1]:
                clock.now, key = clock.next_demand, branch(stream, clock.draws)
                clock.draws += 1
                clock.next_demand -= math.log(uniform(key, 0)) / rate
                point, system = pick(sources, uniform(key, 1)), -1
                here = s.points[point]
                shop = s.shops[here.site]
                if shop.systems:
                    system = shop.first_system + int(shop.systems * uniform(key, 2))
                    if here.stops and s.systems[system].holes:
                        continue
                if here.variance_ratio > 1:
                    units = logarithmic(here.variance_ratio, branch(key, 3))
            else:
                clock.now = s.events.time[1]
                code = take_next(s.events)
                if code < s.tickets.size:
                    arrive(s, code)
                    continue
                place = code - s.tickets.size
                spot = s.places[place]
                point, system, key = spot.point, spot.system, branch(spot.key, 2)
                if s.systems[system].holes:
                    spot.next, s.systems[system].parked = s.systems[system].parked, place
                    continue
                if spot.downtime_seen != s.systems[system].downtime:
                    watch(s, place)
                    continue
                life, is_worn = remove(s, place)
            for _ in range(units):
                if clock.spare < reserve:
                    return False
                fail(s, point, system, place, key, life, is_worn)
        _end_period(s, ends[period], points[period], sites[period])
    return True
