"""The families that can be fitted. Each has a location and a log spread, which are free to take any value."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.special import gammainc, gammaincc, gammaln, log_ndtr, xlogy

from availopt.models._arrays import Floats

Curve = Callable[[Floats, float, float], Any]
_ROOT = 0.5 * np.log(2 * np.pi)


class Family(NamedTuple):
    log_density: Curve
    log_survival: Curve
    log_failed: Curve
    parameters: Callable[[float, float], dict[str, Any]]
    size: int = 2


def _weibull_z(times: Floats, a: float, b: float) -> Any:
    return (np.log(times) - a) * np.exp(-b)


def _gamma_tail(times: Floats, a: float, b: float) -> Any:
    """Where the tail underflows, its first asymptotic term stands in."""
    shape, x = np.exp(-2 * b), times * np.exp(-a - 2 * b)
    tail = gammaincc(shape, x)
    return np.where(tail > 1e-290, np.log(tail), xlogy(shape - 1, x) - x - gammaln(shape))


def _gamma_density(times: Floats, a: float, b: float) -> Any:
    shape, x = np.exp(-2 * b), times * np.exp(-a - 2 * b)
    return shape * np.log(x) - x - gammaln(shape) - np.log(times)


_WEIBULL = Family(
    lambda times, a, b: (z := _weibull_z(times, a, b)) - np.exp(z) - b - np.log(times),
    lambda times, a, b: -np.exp(_weibull_z(times, a, b)),
    lambda times, a, b: np.log(-np.expm1(-np.exp(_weibull_z(times, a, b)))),
    lambda a, b: {"shape": np.exp(-b), "scale": np.exp(a), "mean": np.exp(a + gammaln(1 + np.exp(b)))},
)
FAMILIES = {
    "exponential": _WEIBULL._replace(
        parameters=lambda a, b: {"mean": np.exp(a), "scale": np.exp(a), "rate": np.exp(-a)}, size=1
    ),
    "weibull": _WEIBULL,
    "lognormal": Family(
        lambda times, a, b: -(_weibull_z(times, a, b) ** 2) / 2 - b - _ROOT - np.log(times),
        lambda times, a, b: log_ndtr(-_weibull_z(times, a, b)),
        lambda times, a, b: log_ndtr(_weibull_z(times, a, b)),
        lambda a, b: {
            "mu": a,
            "sigma": np.exp(b),
            "mean": (mean := np.exp(a + np.exp(2 * b) / 2)),
            "sd": mean * np.sqrt(np.expm1(np.exp(2 * b))),
        },
    ),
    "gamma": Family(
        _gamma_density,
        _gamma_tail,
        lambda times, a, b: np.log(gammainc(np.exp(-2 * b), times * np.exp(-a - 2 * b))),
        lambda a, b: {"shape": np.exp(-2 * b), "scale": np.exp(a + 2 * b), "mean": np.exp(a)},
    ),
    "normal": Family(
        lambda times, a, b: -(((times - np.exp(a)) * np.exp(-a - b)) ** 2) / 2 - a - b - _ROOT,
        lambda times, a, b: log_ndtr((np.exp(a) - times) * np.exp(-a - b)),
        lambda times, a, b: log_ndtr((times - np.exp(a)) * np.exp(-a - b)),
        lambda a, b: {"mean": np.exp(a), "sd": np.exp(a + b)},
    ),
}
