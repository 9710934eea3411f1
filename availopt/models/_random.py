"""Random numbers for event loops.

A draw is a hash of a key (SplitMix64), not the next number of a shared stream. Each source of randomness has its own
keys, so the same failure gets the same repair under every plan, however the order of events differs.
"""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from availopt.models._arrays import Floats
from availopt.models._distribution import FAMILIES, Distribution
from availopt.models._kernel import subkernel, subroutine

Key = Any  # an unsigned 64-bit integer
_FIXED, _EXPONENTIAL, _UNIFORM, _NORMAL, _LOGNORMAL, _WEIBULL, _GAMMA, _EMPIRICAL = range(8)
_CODES = {family: code for code, family in enumerate(FAMILIES)}
_GOLDEN, _FIRST, _SECOND = np.uint64(0x9E3779B97F4A7C15), np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)


class Laws(NamedTuple):
    """Distributions as a kernel reads them: a row each of the family and two parameters."""

    rows: Floats
    values: Floats  # of the empirical ones, whose parameters are their start and length here


def laws_of(distributions: Iterable[Distribution]) -> Laws:
    rows: list[tuple[float, ...]] = []
    values: list[float] = []
    for each in distributions:
        if each.family == "empirical":
            rows.append((_EMPIRICAL, len(values), len(each.parameters)))
            values += each.parameters
        else:
            rows.append((_CODES[each.family], *each.parameters, 0.0)[:3])
    return Laws(np.array(rows, np.float64).reshape(-1, 3), np.array(values, np.float64))


@subkernel
def branch(key: Key, number: int) -> Key:
    """The key of a numbered draw, or of a numbered stream, under another key."""
    z = np.uint64(key) + _GOLDEN * np.uint64(number + 1)
    z = (z ^ (z >> np.uint64(30))) * _FIRST
    z = (z ^ (z >> np.uint64(27))) * _SECOND
    return z ^ (z >> np.uint64(31))


@subkernel
def uniform(key: Key, number: int) -> float:
    """Strictly between 0 and 1."""
    return float((np.int64(branch(key, number) >> np.uint64(12)) + 0.5) * 2.0**-52)


@subkernel
def _normal(key: Key, attempt: int) -> float:
    return math.sqrt(-2 * math.log(uniform(key, 3 * attempt))) * math.cos(2 * math.pi * uniform(key, 3 * attempt + 1))


@subroutine
def _less_common(family: float, a: float, b: float, key: Key) -> float:
    if family == _WEIBULL:
        return float(a * (-math.log(uniform(key, 0))) ** (1 / b))
    attempt = 0
    while True:
        attempt += 1
        z = _normal(key, attempt)
        if family == _LOGNORMAL:
            return math.exp(a + b * z)
        if family == _NORMAL:
            if a + b * z >= 0:
                return a + b * z
            continue
        # Gamma, by Marsaglia and Tsang (2000), with their boost for a shape below 1.
        d = b + (b < 1) - 1 / 3
        v = (1 + z / math.sqrt(9 * d)) ** 3
        if v > 0 and math.log(uniform(key, 3 * attempt + 2)) < z * z / 2 + d - d * v + d * math.log(v):
            return float(a / b * d * v * (uniform(key, 0) ** (1 / b) if b < 1 else 1.0))


@subkernel
def draw(laws: Laws, law: int, key: Key) -> float:
    family, a, b = laws.rows[law, 0], laws.rows[law, 1], laws.rows[law, 2]
    if family == _FIXED:
        return float(a)
    if family == _EXPONENTIAL:
        return float(-a * math.log(uniform(key, 0)))
    if family == _UNIFORM:
        return float(a + (b - a) * uniform(key, 0))
    if family == _EMPIRICAL:
        return float(laws.values[int(a + b * uniform(key, 0))])
    return _less_common(family, a, b, key)


@subroutine
def remaining(laws: Laws, law: int, key: Key) -> float:
    """What is left of a life met at a random moment: a uniform part of one picked by its length from a sample."""
    total = picked = 0.0
    for number in range(32):
        life = draw(laws, law, branch(key, 2 * number))
        total += life
        if uniform(key, 2 * number + 1) * total <= life:
            picked = life
    return picked * uniform(key, 64)


@subroutine
def logarithmic(ratio: float, key: Key) -> int:
    """The size of a batch of demand with this variance ratio, as a mixture of geometrics (Kemp 1981)."""
    return 1 + int(math.log(uniform(key, 0)) / math.log(-math.expm1(-math.log(ratio) * uniform(key, 1))))


def alias_table(weights: Floats) -> Floats:
    """Rows of a threshold and a stand-in, for `pick` (Walker's method)."""
    table = np.column_stack([weights * weights.size / (weights.sum() or 1.0), np.arange(weights.size)])
    small, large = np.flatnonzero(table[:, 0] < 1).tolist(), np.flatnonzero(table[:, 0] >= 1).tolist()
    while small and large:
        table[short := small.pop(), 1] = large[-1]
        table[large[-1], 0] -= 1 - table[short, 0]
        if table[large[-1], 0] < 1:
            small.append(large.pop())
    return table


@subkernel
def pick(table: Floats, chance: float) -> int:
    """An index in proportion to its weight, from one uniform number."""
    place = chance * table.shape[0]
    index = np.uint32(place)
    return int(index if place - index < table[index, 0] else np.uint32(table[index, 1]))
