"""The same chances for any distributions, by convolution on a lattice.

A unit is up after k failures if k cycles have ended and the next life has not. Each time is spread over its two nearest
lattice points so as to keep its mean, which makes the error fall with the square of the spacing. A fixed time is kept
off the lattice, as an exact shift.
"""

import math
from fractions import Fraction

import numpy as np
from scipy import fft
from scipy.special import gammaincc, ndtr

from availopt.models._arrays import Floats
from availopt.models._distribution import Distribution

_NEGLIGIBLE, _MOST_CELLS = 1e-13, 200_000


def _tails(time: Distribution, x: Floats) -> tuple[Floats, Floats]:
    """P(X > x), and the mean of X over that event."""
    mean = time.mean
    with np.errstate(divide="ignore", over="ignore"):
        match time.family, time.parameters:
            case "exponential" | "gamma", (_, *rest):
                shape = rest[0] if rest else 1.0
                return gammaincc(shape, x * shape / mean), mean * gammaincc(shape + 1, x * shape / mean)
            case "weibull", (scale, shape):
                return np.exp(-((x / scale) ** shape)), mean * gammaincc(1 + 1 / shape, (x / scale) ** shape)
            case "lognormal", (mu, sigma):
                return ndtr((mu - np.log(x)) / sigma), mean * ndtr((mu - np.log(x)) / sigma + sigma)
            case "normal", (centre, sd):
                z, kept = (centre - x) / sd, ndtr(centre / sd)
                return ndtr(z) / kept, (centre * ndtr(z) + sd * np.exp(-z * z / 2) / np.sqrt(2 * np.pi)) / kept
            case "uniform", (low, high):
                above = (high - x.clip(low, high)) / (high - low)
                return above, above * (high + x.clip(low, high)) / 2
    values = np.sort(time.parameters)
    first = np.searchsorted(values, x, "right")
    return 1 - first / values.size, np.append(np.cumsum(values[::-1])[::-1], 0)[first] / values.size


def _lattice(time: Distribution, grid: Floats) -> Floats:
    above, mean_above = _tails(time, np.append(grid, grid[-1] + grid[1]))
    excess = mean_above - np.append(grid, grid[-1] + grid[1]) * above  # E[(X − x)⁺]
    return np.maximum(-np.diff(np.append(1.0, -np.diff(excess) / grid[1])), 0.0)


def _common_step(times: list[Distribution], longest: float) -> float | None:
    """A spacing on which every value of empirical times lies, so that a sum that ends on the hour counts in full."""
    if not times or any(time.family != "empirical" for time in times):
        return None
    values = [Fraction(value).limit_denominator(10_000) for time in times for value in set(time.parameters)]
    common = math.lcm(*(value.denominator for value in values))
    if common > _MOST_CELLS:
        return None
    step = math.gcd(*(int(value * common) for value in values)) / common
    fits = (
        all(abs(value / step - round(value / step)) < 1e-9 for time in times for value in time.parameters)
        if step
        else False
    )
    return step if fits and longest / step <= _MOST_CELLS else None


def up_after(life: Distribution, replacement: Distribution, times: Floats, cells: int) -> Floats:
    """I_k by time and k, for as long as k matters."""
    step = _common_step([time for time in (life, replacement) if time.variance], times.max())
    spacing = step or times.max() / cells or 1.0
    grid = np.arange(int(times.max() / spacing) + 3, dtype=np.float64) * float(spacing)
    size = fft.next_fast_len(2 * grid.size, real=True)
    spectra = [fft.rfft(_lattice(time, grid), size) if time.variance else None for time in (life, replacement)]
    shifts = [0.0 if time.variance else time.mean for time in (life, replacement)]
    mass: Floats | None = None
    found: list[Floats] = []
    shift, ended = 0.0, np.ones(times.size)
    while not found or ended.max() > _NEGLIGIBLE:
        for is_life, spectrum, fixed in zip((True, False), spectra, shifts, strict=True):
            shift, started = shift + fixed, ended
            is_first = mass is None and spectrum is not None
            if spectrum is not None:
                mass = fft.irfft(spectrum * (1 if mass is None else fft.rfft(mass, size)), size)[: grid.size]
            left = times - shift
            if mass is None:
                ended = (left >= -1e-12 * shift).astype(float)
            elif step:
                ended = np.cumsum(mass)[np.maximum(left / step + 1e-9, 0).astype(int)] * (left >= -1e-9 * step)
            elif is_first:  # one random time needs no lattice
                ended = (1 - _tails(life if is_life else replacement, np.maximum(left, 0))[0]) * (left >= 0)
            elif spectrum is not None or fixed:
                ended = np.interp(left, grid, np.append(0.0, (np.cumsum(mass) - mass / 2)[1:]), left=0.0)
            ended = np.clip(ended, 0, started)
            if is_life:
                found.append(started - ended)
    return np.array(found).T
