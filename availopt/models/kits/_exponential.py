"""Park's I_k(t): the chance that a unit with exponential times is up at t, having failed k times.

Its closed form has a confluent hypergeometric function that overflows. Here it is the integral over the time spent in k
replacements, a gamma density times a Poisson probability. That integrand is log-concave, so Gauss's rule over the range
where it matters is accurate at any ratio of the rates.
"""

import numpy as np
from scipy.special import gammaln, xlogy

from availopt.models._arrays import Floats

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(56)
_DROP, _CHUNK = 40.0, 20_000


def _log_poisson(count: Floats, mean: Floats) -> Floats:
    """Without subtracting the large numbers that the plain formula has for a large count."""
    k = np.maximum(count, 30)
    stirling = np.log(2 * np.pi * k) / 2 + (1 / 12 - (1 / 360 - 1 / (1260 * k**2)) / k**2) / k
    with np.errstate(divide="ignore"):
        large = k * np.log1p((mean - k) / k) - (mean - k) - stirling
    return np.asarray(np.where(count < 30, xlogy(count, mean) - mean - gammaln(count + 1), large))


def _integral(k: Floats, a: Floats, b: Floats) -> Floats:
    """With u the share of the time spent down, the integrand is u^(k−1) (1 − u)^k exp(−(b − a) u), up to a factor."""
    c = b - a

    def height(u: Floats) -> Floats:
        return np.asarray(xlogy(k - 1, u) + xlogy(k, 1 - u) - c * u)

    slope = 2 * k - 1 + c
    root = np.hypot(c + 1, 2 * np.sqrt(k * (k - 1)))
    with np.errstate(divide="ignore", invalid="ignore"):
        mode = np.where(slope > 0, 2 * (k - 1) / (slope + root), (slope - root) / (2 * c)).clip(0, 1 - 1e-16)
    floor, ends = height(mode) - _DROP, []
    for room in -mode, 1 - mode:
        near, far = np.full(k.shape, -700.0), np.zeros(k.shape)  # logs of the distance, as it may be 1e-15 or 1
        for _ in range(14):
            middle = (near + far) / 2
            inside = height(mode + room * np.exp(middle)) > floor
            near, far = np.where(inside, middle, near), np.where(inside, far, middle)
        ends.append(mode + room * np.exp(far))
    half = (ends[1] - ends[0]) / 2
    u = (ends[0][:, None] + half[:, None] * (_NODES + 1)).clip(0, 1)
    logs = _log_poisson(k[:, None] - 1, b[:, None] * u) + _log_poisson(k[:, None], a[:, None] * (1 - u))
    return np.asarray(b * half * (np.exp(logs) @ _WEIGHTS))


def most_failures(failures: float, replacements: float) -> int:
    """A count that the failures of one unit exceed with a chance below 1e-20."""
    cycles = min(failures, replacements + 1)
    return int(cycles + 10 * np.sqrt(cycles) + 10 + 12 * min(cycles, 1) ** 0.25)


def up_after(failures: Floats, replacements: Floats, count: int) -> Floats:
    """I_k for k below `count`, by time and k. The arguments are λt and ηt at each time; ηt may be infinite."""
    k, a, b = np.broadcast_arrays(np.arange(count, dtype=float), failures[:, None], replacements[:, None])
    is_instant = (k == 0) | (b > 1e18) | (a == 0)
    found = np.where(is_instant, np.exp(_log_poisson(k, a)), 0.0)
    with np.errstate(invalid="ignore", divide="ignore"):
        cycles = a / (1 + a / b)
        cells = np.flatnonzero(~is_instant & (b > 0) & (np.abs(k - cycles) < 10 * np.sqrt(cycles) + 25))
    for part in np.array_split(cells, cells.size // _CHUNK + 1):
        found.flat[part] = _integral(k.flat[part], a.flat[part], b.flat[part])
    return found
