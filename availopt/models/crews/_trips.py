"""A crew's trips, as the event loop takes them.

A trip home makes no events. Its length is drawn when it starts, and the crew's place along it is worked out, from the
same random numbers, only if a failure may divert it.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from availopt.models._arrays import Floats, Indices
from availopt.models._kernel import subkernel, subroutine
from availopt.models._random import Key, Laws, branch, draw, uniform

GRID, STRAIGHT, SPHERE, ROADS, MATRIX = range(5)
FACTOR, LINK = 0, 1  # laws: what multiplies a trip's time, and the time of a grid's link
Crew = Any


class Ways(NamedTuple):
    kind: int
    pace: float  # mean time per distance
    radius: float
    is_poisson: bool  # a grid's links take exponential times
    points: Floats  # by place, three coordinates
    table: NDArray[np.float32]  # mean times, to a place from a place
    by_pair: Indices  # laid out like `table`: a matrix's law, or the first link of the route; no rows if all are fixed
    links: Indices  # by road: its end, and its law
    laws: Laws


@subkernel
def put(ways: Ways, crew: Crew, place: int) -> None:
    crew.at = place
    if ways.kind < ROADS:
        crew.x, crew.y, crew.z = ways.points[place, 0], ways.points[place, 1], ways.points[place, 2]


@subkernel
def _arc(chord: float) -> float:
    """On a unit sphere. For short trips a series is as exact as the sine's inverse, and much quicker."""
    square = chord * chord
    if chord < 0.15:
        return chord * (1 + square * (1 / 24 + square * (3 / 640 + square * (5 / 7168 + square * 35 / 294912))))
    return 2 * math.asin(min(chord / 2, 1.0))


@subkernel
def _sine(angle: float) -> float:
    square = angle * angle
    if angle < 0.15:
        return angle * (1 - square * (1 / 6 - square * (1 / 120 - square * (1 / 5040 - square / 362880))))
    return math.sin(angle)


@subkernel
def distance_to(ways: Ways, crew: Crew, place: int) -> float:
    if ways.kind >= ROADS:
        return float(ways.table[place, crew.at])
    x, y = ways.points[place, 0] - crew.x, ways.points[place, 1] - crew.y
    if ways.kind == GRID:
        return float(abs(x) + abs(y))
    chord = math.sqrt(x * x + y * y + (ways.points[place, 2] - crew.z) ** 2)
    return chord if ways.kind == STRAIGHT else ways.radius * _arc(chord)


@subroutine
def _time(laws: Laws, law: int, key: Key, number: int) -> float:
    return draw(laws, law, branch(key, number))


@subkernel
def _along_roads(ways: Ways, onward: Indices, node: int, key: Key) -> float:
    total, step = 0.0, 0
    while onward[node] >= 0:
        link = onward[node]
        total += _time(ways.laws, ways.links[link, 1], key, step)
        node, step = ways.links[link, 0], step + 1
    return total


@subkernel
def _factor(ways: Ways, key: Key) -> float:
    return 1.0 if ways.laws.rows[FACTOR, 0] == 0 else _time(ways.laws, FACTOR, key, -1)


@subkernel
def trip_time(ways: Ways, origin: int, place: int, distance: float, key: Key) -> float:
    if ways.is_poisson:
        total, product = 0.0, 1.0  # one logarithm for a run of links
        for step in range(int(distance)):
            product *= uniform(key, step)
            if product < 1e-280:
                total, product = total - math.log(product), 1.0
        return ways.pace * (total - math.log(product))
    total = distance * ways.pace
    if ways.kind == GRID and ways.laws.rows[LINK, 0] != 0:
        total = 0.0
        for step in range(int(distance)):
            total += _time(ways.laws, LINK, key, step)
    elif ways.by_pair.size and ways.kind == MATRIX:
        total = _time(ways.laws, ways.by_pair[place, origin], key, 0)
    elif ways.by_pair.size:
        total = _along_roads(ways, ways.by_pair[place], origin, key)
    return total * _factor(ways, key)


@subkernel
def set_off_home(ways: Ways, homeward: Indices, crew: Crew, now: float) -> float:
    """Returns the time of arrival."""
    crew.ready_at, crew.step, crew.along_y = now, 0, True
    if ways.kind == ROADS:
        return now + _along_roads(ways, homeward[crew.site], crew.at, crew.key) * _factor(ways, crew.key)
    return now + trip_time(ways, crew.at, crew.home, distance_to(ways, crew, crew.home), crew.key)


@subkernel
def _turn_here(ways: Ways, crew: Crew, share: float) -> None:
    stay, go = 1 - share, share
    angle = distance_to(ways, crew, crew.home) / ways.radius if ways.kind == SPHERE else 0.0
    if angle > 1e-9:
        stay, go = _sine(stay * angle) / _sine(angle), _sine(go * angle) / _sine(angle)
    crew.x = stay * crew.x + go * ways.points[crew.home, 0]
    crew.y = stay * crew.y + go * ways.points[crew.home, 1]
    crew.z = stay * crew.z + go * ways.points[crew.home, 2]


@subkernel
def catch_up(ways: Ways, homeward: Indices, crew: Crew, home_at: float, now: float) -> None:
    """Move a returning crew to where it could next turn, which it reaches at `ready_at`."""
    if ways.kind == GRID:
        x, y = ways.points[crew.home, 0], ways.points[crew.home, 1]
        while crew.ready_at <= now and (crew.x != x or crew.y != y):
            along_y = (crew.y != y) & ((crew.along_y != 0) | (crew.x == x))
            crew.y += along_y * math.copysign(1.0, y - crew.y)
            crew.x += (not along_y) * math.copysign(1.0, x - crew.x)
            if ways.is_poisson:
                crew.ready_at -= ways.pace * math.log(uniform(crew.key, crew.step))
            else:
                crew.ready_at += _time(ways.laws, LINK, crew.key, crew.step)
            crew.along_y, crew.step = not along_y, crew.step + 1
    elif ways.kind == ROADS:
        while crew.ready_at <= now and homeward[crew.site, crew.at] >= 0:
            link = homeward[crew.site, crew.at]
            crew.ready_at += _time(ways.laws, ways.links[link, 1], crew.key, crew.step) * _factor(ways, crew.key)
            crew.at, crew.step = ways.links[link, 0], crew.step + 1
    elif ways.kind == MATRIX:
        crew.at, crew.ready_at = crew.home, home_at
    else:
        _turn_here(ways, crew, (now - crew.ready_at) / (home_at - crew.ready_at))
        crew.ready_at = now
