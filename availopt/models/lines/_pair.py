"""Two machines and a buffer in closed form, at a cost that does not depend on its capacity N.

Exponential machines. With z = p1 Y1 − r1, Gershwin and Berman's equations 6.2 to 6.4 become

    μ2 − μ1 − z − μ2 p2 / (r2 + p2 − z) + μ1 p1 / (r1 + p1 + z) = 0

which has one root below the two poles, one between and one above. Each gives a term c X^n, in which machine 1 is down
p1 / (r1 + z) times as often as up, and machine 2 p2 / (r2 − z) times. The fourth root, X = 1, would carry a net flow
between levels, so it has no part, and equal rates need no special case. The outer roots are found as distances from
their poles, and each power is counted from the end of the buffer where it is largest.
"""

import math

from availopt.models._arrays import Floats
from availopt.models._kernel import kernel, subkernel, subroutine

# What a solution holds: starved is P(0, down, up) and empty P(0); blocked is P(N, up, down) and full P(N).
RATE, LEVEL, STARVED, EMPTY, BLOCKED, FULL, TERMS = range(7)
SIZE = TERMS + 12  # then for each of three terms: c, its growth, and the odds that each machine is down
_NEVER = 1e-30


@subkernel
def _excess(x: float, inverse: float) -> float:
    """1 / (exp(x) − 1) − 1 / x, given the first of those."""
    return x * (1 / 12 - x * x * (1 / 720 - x * x / 30240)) - 0.5 if abs(x) < 0.03 else inverse - 1 / x


@subroutine
def _series(growth: float, count: float) -> tuple[float, float, float]:
    """With X = 1 / (1 + growth): the sum of X^n for n from 1 to count, the mean n, and the last term."""
    decay = math.log1p(growth)
    if decay * count > 0.5:
        last = math.exp(-decay * count)
        rest = 1 - last
    else:
        rest = -math.expm1(-decay * count)
        last = 1 - rest
    mean = 1 + _excess(decay, 1 / growth) - count * _excess(decay * count, last / rest)
    return rest / growth if growth > 1e-300 else count, mean, last


@subroutine
def _outer(mu1: float, p1: float, r1: float, mu2: float, p2: float, r2: float) -> tuple[float, float, float]:
    """The root below −(r1 + p1): X − 1, and the odds that each machine is down."""
    gap = 0.0
    for _ in range(60):  # exact in the near pole, and linear in the far one
        far = r1 + p1 + r2 + p2 + gap
        slope = 1 + mu2 * p2 / far**2
        level = mu2 * (r1 + p1 + r2 + gap) / far - mu1 + r1 + p1 - (slope - 1) * gap
        root = math.sqrt(level * level + 4 * slope * mu1 * p1)
        before, gap = gap, 2 * mu1 * p1 / (root + level) if level > 0 else (root - level) / (2 * slope)
        if abs(gap - before) <= 1e-9 * gap:
            break
    second = p2 / (r1 + p1 + r2 + gap)
    return (r1 + p1 + gap) * (1 + second) / mu2, -p1 / (p1 + gap), second


@subkernel
def _middle(mu1: float, p1: float, r1: float, mu2: float, p2: float, r2: float) -> tuple[float, float, float]:
    """The same for the middle root, with 1 / X − 1. Machine 2 must be no slower, so that z is 0 or more."""
    both1, both2, z = r1 + p1, r2 + p2, 0.0
    lead, k1, k2 = max(mu2 * r2 / both2 - mu1 * r1 / both1, 0.0), mu1 * p1 / both1, mu2 * p2 / both2
    for _ in range(100):
        slope, rest = 1 + k1 * both1 / (both1 + z) ** 2, lead - k1 * (z / (both1 + z)) ** 2
        root = math.sqrt((rest - slope * both2) ** 2 + k2 * (k2 + 2 * (rest + slope * both2)))
        before, z = z, 2 * rest * both2 / (rest + slope * both2 + k2 + root)
        if abs(z - before) <= 1e-9 * z:
            break
    first, left = p1 / (r1 + z), r2 - z
    second = p2 / left if left > 0.5 * r2 or left * abs(left) > r2 * p2 else mu2 / (z + mu1 / (1 + first)) - 1
    return z * (1 + first) / mu1, first, second


@subkernel
def _mirror(found: Floats, size: float) -> None:
    found[LEVEL] = size - found[LEVEL]
    found[STARVED], found[BLOCKED] = found[BLOCKED], found[STARVED]
    found[EMPTY], found[FULL] = found[FULL], found[EMPTY]


@kernel
def exponential(mu1: float, p1: float, r1: float, mu2: float, p2: float, r2: float, size: float, found: Floats) -> bool:
    """Returns whether the terms are those of the reversed line."""
    ample = 10 * (mu1 + mu2 + (p1 + r1) * (p1 > 0) + (p2 + r2) * (p2 > 0))
    r1, r2 = r1 if p1 > 0 else ample, r2 if p2 > 0 else ample
    p1, p2 = max(p1, _NEVER * r1), max(p2, _NEVER * r2)
    is_reversed = mu1 * r1 / (r1 + p1) > mu2 * r2 / (r2 + p2)
    if is_reversed:
        mu1, p1, r1, mu2, p2, r2 = mu2, p2, r2, mu1, p1, r1
    mid, mid1, mid2 = _middle(mu1, p1, r1, mu2, p2, r2)
    top, top1, top2 = _outer(mu1, p1, r1, mu2, p2, r2)
    low, low2, low1 = _outer(mu2, p2, r2, mu1, p1, r1)
    # Each term one level short of its far end, and at it.
    sums = _series(mid, size - 1), _series(top, size - 1), _series(low, size - 1)
    w1, u1, v1 = sums[0][2], sums[1][2], sums[2][2]
    wx, ux, vx = 1 / (1 + mid), 1 / (1 + top), 1 / (1 + low)
    w, u, v = w1 * wx, u1 * ux, v1 * vx
    # Machine 2 is never down at an empty buffer, nor machine 1 at a full one.
    c_mid = top1 * low2 - u * v * top2 * low1
    c_top, c_low = v * low1 * mid2 - w * mid1 * low2, u * w * top2 * mid1 - top1 * mid2
    empty, full = c_mid + c_top * u + c_low, c_mid * w + c_top + c_low * v
    starved = (p1 * empty + mu2 * (c_mid * wx * mid1 + c_top * u1 * top1 + c_low * vx * low1) * (size > 1)) / r1
    blocked = (p2 * full + mu1 * (c_mid * w1 * mid2 + c_top * ux * top2 + c_low * v1 * low2) * (size > 1)) / r2
    total, working, level = empty + starved + full + blocked, empty, size * (full + blocked)
    for number, (c, growth, first, second) in enumerate(
        ((c_mid, mid, mid1, mid2), (c_top, top, top1, top2), (c_low, low, low1, low2))
    ):
        mass, mean, _ = sums[number]
        working += c * mass * (1 + second)
        total += c * mass * (1 + first) * (1 + second)
        level += c * mass * (1 + first) * (1 + second) * (size - mean if number == 1 else mean)
        at = TERMS + 4 * number
        found[at], found[at + 1], found[at + 2], found[at + 3] = c, growth, first, second
    for number in range(3):
        found[TERMS + 4 * number] /= total
    found[RATE], found[LEVEL] = mu1 * working / total, level / total
    found[STARVED], found[EMPTY] = max(starved / total, 0.0), max((starved + empty) / total, 0.0)
    found[BLOCKED], found[FULL] = max(blocked / total, 0.0), max((blocked + full) / total, 0.0)
    if is_reversed:
        _mirror(found, size)
    return is_reversed


@kernel
def synchronous(p1: float, r1: float, p2: float, r2: float, size: float, found: Floats) -> None:
    """The same for one shared cycle, with chances per cycle, for N of 2 or more (Gershwin and Schick's solution)."""
    r1, r2 = min(r1 if p1 > 0 else 0.5, 1 - 1e-13), min(r2 if p2 > 0 else 0.5, 1 - 1e-13)
    p1, p2 = min(max(p1, _NEVER), 1 - 1e-13), min(max(p2, _NEVER), 1 - 1e-13)
    is_reversed = p1 * r2 < p2 * r1
    if is_reversed:
        p1, r1, p2, r2 = p2, r2, p1, r1
    up1, up2 = r1 * (1 - p2) + r2 * (1 - r1), r2 * (1 - p1) + r1 * (1 - r2)
    down1, down2 = p1 * (1 - r2) + p2 * (1 - p1), p2 * (1 - r1) + p1 * (1 - p2)
    y1, y2 = up1 / down1, up2 / down2
    mass, mean, far = _series(max(y1 / y2 - 1, 0.0), size - 3)
    far *= y2 / y1
    starved, blocked = up1 / (r1 * p2), far * up2 / (p1 * r2)
    one, all_but_one = 1 + y2 + up1 / down2 / p2, far * (1 + y1 + up2 / down1 / p1)
    inner = mass * (1 + y1) * (1 + y2)
    total = starved + one + inner + all_but_one + blocked
    found[STARVED] = found[EMPTY] = starved / total
    found[BLOCKED] = found[FULL] = blocked / total
    found[LEVEL] = (one + inner * (1 + mean) + all_but_one * (size - 1) + blocked * size) / total
    found[RATE] = r1 / (r1 + p1) * (1 - found[BLOCKED])
    if is_reversed:
        _mirror(found, size)
