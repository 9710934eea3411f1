"""Maximum likelihood with suspensions, inspections and late entry, and likelihood-ratio intervals."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaincinv

from availopt.models._arrays import Floats, checked
from availopt.models.fits._families import FAMILIES, Family
from availopt.models.fits._lives import Lives

_DROP, _RAYS, _SAMPLED, _MANY = 1.920729, 64, 4000, 2000  # half the 95% point of chi-squared with one degree
Loss = Callable[[Floats], float]


@dataclass(frozen=True)
class Fit:
    """`parameters` always has the `mean`. `intervals` has a 95% interval for each, whose ends may be 0 or infinite."""

    distribution: str
    parameters: dict[str, float]
    intervals: dict[str, tuple[float, float]]
    log_likelihood: float
    _point: tuple[float, float] = field(repr=False)

    def share_ended(self, times: ArrayLike) -> Floats:
        """The distribution function."""
        with np.errstate(all="ignore"):
            return np.asarray(
                np.exp(FAMILIES[self.distribution].log_failed(np.asarray(times, np.float64), *self._point))
            )


def _loss(family: Family, lives: Lives) -> Loss:
    """The negative log-likelihood."""
    lower, upper, count = lives.lower, lives.upper, lives.count
    kinds = (
        (family.log_density, lower, count * (lower == upper)),
        (family.log_survival, lower, count * (upper == np.inf) * (lower > 0)),
        (family.log_failed, upper, count * (lower == 0) * (upper < np.inf)),
        (family.log_survival, lives.entry, -count * (lives.entry > 0)),
    )
    parts = [(curve, times[weights != 0], weights[weights != 0]) for curve, times, weights in kinds]
    between = (lower > 0) & (lower < upper) & (upper < np.inf)
    lower, upper, count = lower[between], upper[between], count[between]

    def loss(point: Floats) -> float:
        a, b = point[0], point[1] if family.size > 1 else 0.0
        before = family.log_survival(lower, a, b)
        total = (count * (before + np.log(-np.expm1(family.log_survival(upper, a, b) - before)))).sum()
        total += sum((weights * curve(times, a, b)).sum() for curve, times, weights in parts)
        return -float(total) if np.isfinite(total) else np.inf

    return loss


def _curvature(loss: Loss, point: Floats, steps: Floats) -> tuple[Floats, Floats]:
    moves, middle = np.diag(steps), loss(point)
    up, down = (np.array([loss(point + side * move) for move in moves]) for side in (1, -1))
    bends = np.diag((up + down - 2 * middle) / steps**2)
    if point.size > 1:
        both = loss(point + steps) + loss(point - steps) - up.sum() - down.sum() + 2 * middle
        bends[0, 1] = bends[1, 0] = both / (2 * steps.prod())
    return (up - down) / (2 * steps), bends


def _peak(family: Family, lives: Lives, loss: Loss) -> tuple[Floats, Floats]:
    """A simplex on some of the records, and then Newton's method on all. Also gives the curvature there."""
    from scipy.optimize import minimize

    some = lives.only(slice(None, None, max(min(lives.count.size // _SAMPLED, int(lives.failures // 200)), 1)))
    point = np.array([np.log(lives.exposure / lives.failures), 0.0][: family.size])
    for size in 0.5, 0.05:
        simplex = point + size * np.vstack([np.zeros(point.size), np.eye(point.size)])
        options = {"initial_simplex": simplex, "xatol": 1e-6, "fatol": 1e-8, "maxfev": 800}
        point = minimize(_loss(family, some), point, method="Nelder-Mead", options=options).x
    steps = 1e-4 * np.array([min(np.exp(point[-1]), 1.0) if family.size > 1 else 1.0, 1.0][: family.size])
    for _ in range(8):
        slope, bends = _curvature(loss, point, steps)
        if (
            not np.isfinite(bends).all()
            or np.linalg.eigvalsh(bends).min() < 1e-3
            or abs(point[-1] * (family.size - 1)) > 12
        ):
            raise ArithmeticError("the records do not settle its parameters")
        move = np.linalg.solve(bends, slope)
        if loss(point - move) > loss(point) or move @ slope < 1e-12:
            break
        point = point - move
    return point, bends


def _contour(loss: Loss, point: Floats, bends: Floats, is_quadratic: bool) -> Floats:
    """Points around the peak at which the likelihood has fallen just far enough for a 95% interval."""
    angles = np.linspace(0, 2 * np.pi, _RAYS if point.size > 1 else 2, endpoint=False)
    rays = (
        np.linalg.cholesky(np.linalg.inv(bends))
        @ np.array([np.cos(angles), np.sin(angles)])[: point.size]
        * np.sqrt(2 * _DROP)
    )
    least, found = loss(point), []
    for ray in rays.T:
        inside, outside, reach = 0.0, np.inf, 1.0
        for _ in range(0 if is_quadratic else 25):
            if abs((fall := loss(point + reach * ray) - least) - _DROP) < 1e-3 or reach > 1e3:
                break
            inside, outside = (reach, outside) if fall < _DROP else (inside, reach)
            guess = reach * np.sqrt(_DROP / max(fall, 1e-3))
            reach = guess if inside < guess < outside else (inside + outside) / 2
        found.append(point + reach * ray)
    return np.array(found)


def least_mean(lives: Lives) -> float:
    """The mean of an exponential life is at least this, with 95% confidence."""
    return float(lives.count @ (lives.lower - lives.entry) / gammaincinv(lives.failures + 1, 0.95))


def fitted(name: str, lives: Lives) -> Fit:
    """Raises ArithmeticError if the records are too few for the family."""
    family, ended = FAMILIES[name], lives.upper < np.inf
    if lives.failures < 2 * family.size - 1 or np.unique(lives.upper[ended]).size < family.size or not lives.exposure:
        raise ArithmeticError("there are too few failures at different ages")
    with np.errstate(all="ignore"):
        loss = _loss(family, lives)
        point, bends = _peak(family, lives, loss)
        if family.size == 1 and not lives.has_intervals:  # exact, for a count of failures in a time
            point = np.log([lives.exposure / lives.failures])
            edge = np.log(lives.exposure / gammaincinv(lives.failures + np.array([[0], [1]]), [[0.025], [0.975]]))
        else:
            edge = _contour(loss, point, bends, lives.failures > _MANY)
        (a, b), around = np.append(point, 0.0)[:2].tolist(), family.parameters(edge[:, 0], edge[:, -1])
        values = {key: float(value) for key, value in family.parameters(a, b).items()}
        return Fit(
            name,
            values,
            {key: (float(ends.min()), float(ends.max())) for key, ends in around.items()},
            -loss(point),
            (a, b),
        )


def fit(
    distribution: str,
    time: ArrayLike,
    *,
    failed: ArrayLike = True,
    before: ArrayLike | None = None,
    entry: ArrayLike = 0,
    count: ArrayLike = 1,
) -> Fit:
    """Fit "exponential", "weibull", "lognormal", "gamma" or "normal" to records, each of `count` like units.

    A record that `failed` did so at `time` or, if `before` is given, after `time` and by `before`. Any other was still
    running at `time`. It was watched from the age `entry`. Raises ArithmeticError if the records cannot settle the fit.
    """
    if distribution not in FAMILIES:
        raise ValueError(f"distribution must be one of {', '.join(FAMILIES)}")
    shape = (np.size(time),)
    lower = checked("time", time, shape)
    upper = np.where(checked("failed", failed, shape, 0, 1) > 0, lower if before is None else before, np.inf)
    lives = Lives(lower, upper, checked("entry", entry, shape), checked("count", count, shape))
    if not ((lives.entry <= lower) & (lower <= upper) & (upper > 0)).all():
        raise ValueError("each record needs entry ≤ time ≤ before, and a failure must come after time 0")
    return fitted(distribution, lives)
