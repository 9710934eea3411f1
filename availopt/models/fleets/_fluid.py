"""Marshall's fluid model in closed form.

    a' = μ s − λ a      w' = λ a − K      s' = K − μ s      K = min(w / τ, (r − s) / τ + μ s)

On either branch of K, every quantity obeys f'' = 2 m f' − d (f − limit) for one pair m, d. Its solution is written with
functions that stay smooth as the roots meet and turn complex, so Marshall's three cases are one, and so is λτ = 1. Its
turning points are known, so between them a crossing is bracketed, and none is missed.
"""

import math

import numpy as np

from availopt.models._arrays import Floats
from availopt.models._kernel import kernel, subkernel, subroutine
from availopt.models._records import Records, record
from availopt.models.fleets._fleet import ADMISSION, CAPACITY, FAILURE, REPAIR, TIME, UNITS

Curve = tuple[
    float, float, float, float, float
]  # m and d; the limit; and at the start, the distance to it and the slope
PIECE = record("is_full", "start end units restored m d a_limit a_gap a_slope s_limit s_gap s_slope")
_ROUNDING = 1e-13  # of the fleet's size


@subroutine
def _at(curve: Curve, time: float) -> float:
    m, d, limit, gap, slope = curve
    square = m * m - d
    if square < 0:
        turn = math.sqrt(-square)
        return limit + math.exp(m * time) * (
            gap * math.cos(turn * time) + (slope - m * gap) * math.sin(turn * time) / turn
        )
    spread = math.sqrt(square)
    slow = d / (m - spread)
    faded = -math.expm1(-2 * spread * time) / (2 * spread) if spread * time > 1e-150 else time
    return limit + math.exp(slow * time) * (gap + (slope - slow * gap) * faded)


@subkernel
def _turning_point(curve: Curve, number: int) -> float:
    """Infinite if there are not so many. After a dozen, a swing is far below rounding."""
    m, d, _, gap, slope = curve
    square, bend = m * m - d, m * slope - d * gap
    if square < 0:
        turn = math.sqrt(-square)
        return (math.atan2(-slope * turn, bend) % math.pi + number * math.pi) / turn if number < 12 else np.inf
    spread = math.sqrt(square)
    # The slope is a curve too, and is 0 where `faded` in `_at` comes to this.
    faded = -slope / (slope * (m - spread) - d * gap)
    if number or not 0 < faded < np.inf or 2 * spread * faded >= 1:
        return np.inf
    return -math.log1p(-2 * spread * faded) / (2 * spread) if spread * faded > 1e-150 else faded


@subroutine
def _crossing(curve: Curve, sign: float, since: float, until: float) -> float:
    """When sign × the curve next rises above 0, or infinity."""
    low = since
    for number in range(14):
        high = min(_turning_point(curve, number), until)
        if high > low and sign * _at(curve, high) > 0:
            while high - low > 1e-15 * high:
                middle = (low + high) / 2
                low, high = (low, middle) if sign * _at(curve, middle) > 0 else (middle, high)
                if high < 1e-280:
                    break
            return high
        low = max(low, high)
    return np.inf


@subkernel
def _available(piece: Records, less: float) -> Curve:
    return piece.m, piece.d, piece.a_limit - less, piece.a_gap, piece.a_slope


@subkernel
def _in_repair(piece: Records) -> Curve:
    return piece.m, piece.d, piece.s_limit, piece.s_gap, piece.s_slope


@subkernel
def _fill(piece: Records, stage: Floats, units: float, a: float, s: float) -> Curve:
    """The piece that starts from a state. Returns the curve that is above 0 just while the shop's room limits K."""
    fail, mend, room, tau = stage[FAILURE], stage[REPAIR], stage[CAPACITY], stage[ADMISSION]
    s = s if tau else min(units - a, room)
    weight = tau * mend if tau else 0.0
    piece.units, piece.is_full = units, units - a - room - weight * s > 0
    piece.a_slope = mend * s - fail * a
    if piece.is_full:
        piece.a_limit, piece.s_limit, piece.s_slope = mend * room / fail, room, (room - s) / tau if tau else 0.0
        piece.m, piece.d = (-(fail + 1 / tau) / 2, fail / tau) if tau else (-fail, fail * fail)
    else:
        flow = units / (1 / fail + tau + 1 / mend)
        piece.a_limit, piece.s_limit = flow / fail, flow / mend
        piece.s_slope = (units - a - s) / tau - mend * s if tau else -piece.a_slope
        piece.m = -(fail + mend + 1 / tau) / 2 if tau else -(fail + mend)
        piece.d = fail * mend + (fail + mend) / tau if tau else piece.m * piece.m
    piece.a_gap, piece.s_gap = a - piece.a_limit, s - piece.s_limit
    limit = units - room - piece.a_limit - weight * piece.s_limit
    return piece.m, piece.d, limit, -piece.a_gap - weight * piece.s_gap, -piece.a_slope - weight * piece.s_slope


@kernel
def trace(
    stages: Floats, waiting: float, in_repair: float, horizon: float, duty: tuple[float, ...], pieces: Records
) -> int:
    """Fill the pieces up to the horizon, and return their number; or -1 if there are too many."""
    below, level, delay, supplies = duty
    units, stage, now, due = stages[0, UNITS], 0, 0.0, np.inf
    a, s = units - waiting - in_repair, in_repair
    for number in range(pieces.size):
        piece, slack = pieces[number], _ROUNDING * units
        while stage + 1 < len(stages) and stages[stage + 1, TIME] <= now:
            added, stage = stages[stage + 1, UNITS] - stages[stage, UNITS], stage + 1
            units, a = units + added, a + added
        piece.restored = max(level - a, 0.0) if due <= now else 0.0
        units, a, due = units + piece.restored * supplies, a + piece.restored, np.inf if due <= now else due
        s = min(s, units - a)  # those that wait are repaired first
        m, d, limit, gap, slope = _fill(piece, stages[stage], units, a, s)
        sign = -1.0 if piece.is_full else 1.0
        end = min(horizon, stages[stage + 1, TIME] if stage + 1 < len(stages) else np.inf, due)
        # A switch is taken just past the boundary, so that the next piece starts clear of it.
        length = min(
            end - now,
            _crossing((m, d, limit - sign * (slack + _ROUNDING * abs(limit)), gap, slope), sign, 0.0, end - now),
        )
        if due == np.inf and level:
            short = 0.0 if a < below - slack else _crossing(_available(piece, below - slack), -1.0, 0.0, length)
            due = now + short + delay
            end, length = (due, due - now) if due - now < length else (end, length)
        piece.start, piece.end = now, end if length == end - now else now + length
        a, s, now = _at(_available(piece, 0.0), length), _at(_in_repair(piece), length), piece.end
        if now >= horizon:
            return number + 1
    return -1


@kernel
def sample(pieces: Records, times: Floats, found: Floats) -> bool:
    """At each time: available, waiting, in repair and the integral of the first. False if one is out of range."""
    number, area = 0, 0.0
    for slot in range(times.size):
        if not 0 <= times[slot] <= pieces[-1].end:
            return False
        if times[slot] < pieces[number].start:
            number, area = 0, 0.0
        while True:
            piece = pieces[number]
            is_here = times[slot] < piece.end or number == pieces.size - 1
            time = (times[slot] if is_here else piece.end) - piece.start
            gap = (2 * piece.m * piece.a_gap - piece.a_slope) / piece.d  # the integral is such a curve too
            part = piece.a_limit * time + _at((piece.m, piece.d, -gap, gap, piece.a_gap), time)
            if is_here:
                break
            number, area = number + 1, area + part
        a, s = _at(_available(piece, 0.0), time), _at(_in_repair(piece), time)
        w = piece.units - a - s
        found[0, slot], found[1, slot], found[2, slot] = a, w * (w > _ROUNDING * piece.units), s
        found[3, slot] = area + part
    return True


@kernel
def spells_below(pieces: Records, level: float, times: Floats) -> int:
    """The starts and ends, in turn, of the spells with fewer available than a level. Returns how many were filled."""
    count = 0
    for piece in pieces:
        curve, since = _available(piece, level - 10 * _ROUNDING * piece.units), 0.0
        if (_at(curve, 0.0) < 0) != (count % 2 == 1):
            times[count], count = piece.start, count + 1
        for _ in range(14):
            since = _crossing(curve, 1.0 if count % 2 else -1.0, since, piece.end - piece.start)
            if since == np.inf:
                break
            times[count], count = piece.start + since, count + 1
    times[count] = pieces[-1].end
    return count + count % 2
