"""Distributions of counts, held as a window of probabilities in one row of a shared array.

Every sum here has positive terms, so far tails keep their relative accuracy. A function that returns False has run
out of room, and the caller tries again with wider rows.
"""

from typing import NamedTuple

import numpy as np

from availopt.models._arrays import Floats, Ints
from availopt.models._kernel import subkernel


class Counts(NamedTuple):
    """Row r gives the probabilities of start[r], start[r] + 1, ... for size[r] counts."""

    p: Floats
    start: Ints
    size: Ints
    cutoff: float  # a probability below this share of the largest is dropped


def allocate(rows: int, width: int, cutoff: float) -> Counts:
    return Counts(np.empty((rows, width)), np.zeros(rows, np.int64), np.zeros(rows, np.int64), cutoff)


@subkernel
def _from_ratios(counts: Counts, row: int, a: float, q: float, tail: float) -> bool:
    """The distribution with p(k + 1) / p(k) = (a + q k) / (k + 1).

    Terms are scaled to 1 at the mode and normalised at the end, so no mean is large enough to underflow them.
    """
    out = counts.p[row]
    mode = max(int((a - q) / (1 - q)), 0)
    k, term = mode, 1.0
    while k > 0 and term > counts.cutoff:
        term *= k / (a + q * (k - 1))
        k -= 1
    counts.start[row] = k
    size, total = 0, 0.0
    while k <= mode or term > tail:
        if size == out.size:
            return False
        out[size] = term
        total += term
        term *= (a + q * k) / (k + 1)
        k += 1
        size += 1
    scale = 1 / total
    for n in range(size):
        out[n] *= scale
    counts.size[row] = size
    return True


@subkernel
def negative_binomial(counts: Counts, row: int, mean: float, ratio: float) -> bool:
    """The negative binomial with a variance of ratio × mean. A ratio of 1 or less gives the Poisson."""
    ratio = ratio if mean > 0 and ratio > 1 + 1e-14 else 1.0  # rounding alone would fatten the tail of a tiny mean
    return _from_ratios(counts, row, mean / ratio, 1 - 1 / ratio, counts.cutoff * min(mean, 1.0) / ratio**2)


@subkernel
def binomial(counts: Counts, row: int, trials: int, chance: float) -> bool:
    odds = chance / (1 - chance)
    return _from_ratios(counts, row, odds * trials, -odds, counts.cutoff * min(trials * chance, 1.0))


@subkernel
def uniform(counts: Counts, row: int, size: int) -> bool:
    """0 to size − 1, equally likely."""
    if size > counts.p.shape[1]:
        return False
    for n in range(size):
        counts.p[row, n] = 1 / size
    counts.start[row], counts.size[row] = 0, size
    return True


@subkernel
def add(counts: Counts, row: int, other: int, tail: float) -> bool:
    """Convolve `other` into `row`, and drop the ends that fall to `tail`."""
    out, q = counts.p[row], counts.p[other]
    n, m = counts.size[row], counts.size[other]
    size = n + m - 1
    if size > out.size:
        return False
    for k in range(n, size):
        out[k] = 0.0
    for i in range(n - 1, -1, -1):  # downwards, so that each term is read before it is overwritten
        term, ahead = out[i], out[i : i + m]
        ahead[0] = 0.0
        for k in range(m):
            ahead[k] += term * q[k]
    while size > 1 and out[size - 1] <= tail:
        size -= 1
    skip = 0
    while skip < size - 1 and out[skip] <= tail:
        skip += 1
    if skip:
        for k in range(size - skip):
            out[k] = out[k + skip]
    counts.start[row] += counts.start[other] + skip
    counts.size[row] = size - skip
    return True


@subkernel
def split_excess(counts: Counts, row: int, source: int, stock: int, share: float, spare: int, tail: float) -> bool:
    """The binomial share of (X − stock)⁺, where X is `source`. Row `spare` is overwritten.

    The generating function is the sum of P(B = b) (1 − share + share z)^b, which Horner's rule evaluates.
    """
    p, out = counts.p[source], counts.p[row]
    n, covered = counts.size[source], stock - counts.start[source]
    last = min(max(covered, 0), n - 1)
    least = max(-covered, 0)
    if share >= 1:
        size = n - last
        for k in range(size):
            out[k] = p[last + k]
    else:
        size, keep = 1, 1 - share
        out[0] = p[n - 1]
        for b in range(n - 2, last - 1, -1):
            moved = p[b]
            for k in range(size):
                term = out[k]
                out[k] = keep * term + moved
                moved = share * term
            if moved > tail * 1e-3:  # the losses of all the steps add up
                out[size] = moved
                size += 1
    for k in range(last):
        out[0] += p[k]
    counts.start[row], counts.size[row] = least if share >= 1 else 0, size
    if least and share < 1:
        return binomial(counts, spare, least, share) and add(counts, row, spare, tail)
    return True


@subkernel
def batch_tail(counts: Counts, row: int, ratio: float) -> bool:
    """Entry m is the chance that a unit demanded has at least m units of its own batch ahead of it.

    Batches are logarithmic, P(D = n) ∝ q^n / n with q = 1 − 1 / ratio, and the chance is E[(D − m)⁺] / E[D].
    """
    out, q = counts.p[row], 1 - 1 / ratio
    size = int(np.log(counts.cutoff) / np.log(q)) + 2 if q > 0 else 1
    if size > out.size:
        return False
    power = q
    for m in range(size):
        out[m] = power / (m + 1)
        power *= q
    above = excess = 0.0
    for m in range(size - 1, -1, -1):
        above += out[m]
        excess += above
        out[m] = excess
    for m in range(1, size):
        out[m] /= excess
    out[0] = 1.0
    counts.size[row] = size
    return True
