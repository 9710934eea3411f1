"""The baseline: a two-echelon VARI-METRIC cost curve in plain NumPy and SciPy, one item at a time."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import stats


@dataclass(frozen=True)
class Item:
    cost: float
    demand: np.ndarray  # by base
    local_fraction: float
    local_time: float
    transit: np.ndarray  # by base
    depot_time: float


def catalogue(items, bases):
    """Lognormal prices and demand rates, with times in days."""
    rng = np.random.default_rng(0)
    systems, transit = rng.integers(6, 37, bases), rng.integers(2, 15, bases).astype(float)
    return [
        Item(
            cost=float(np.ceil(rng.lognormal(7.5, 1.3))),
            demand=systems / float(np.ceil(rng.lognormal(8.5, 1.0))),
            local_fraction=float(rng.choice([0.0, 0.2, 0.6])),
            local_time=float(rng.integers(2, 10)),
            transit=transit,
            depot_time=float(rng.integers(20, 90)),
        )
        for _ in range(items)
    ]


def counts_up_to(mean):
    return np.arange(int(mean + 12 * np.sqrt(mean) + 25))


def base_backorders(item, depot_stock):
    """By base and stock."""
    sent = item.demand * (1 - item.local_fraction)
    share, at_depot = sent / sent.sum(), sent.sum() * item.depot_time
    own = item.demand * item.local_fraction * item.local_time + sent * item.transit
    due, counts = counts_up_to(at_depot), counts_up_to(float((own + share * at_depot).max()))
    p, owed = stats.poisson.pmf(due, at_depot), np.maximum(due - depot_stock, 0)
    expected = p @ owed
    mean, excess = own + share * expected, share**2 * (p @ owed**2 - expected**2 - expected)
    if excess.min() < 1e-9:
        pmf = stats.poisson.pmf(counts, mean[:, None])
    else:
        pmf = stats.nbinom.pmf(counts, (mean**2 / excess)[:, None], (mean / (mean + excess))[:, None])
    above = np.cumsum(pmf[:, ::-1], axis=1)[:, ::-1] - pmf
    return np.cumsum(above[:, ::-1], axis=1)[:, ::-1]


def item_curve(item):
    """The fewest backorders for each total stock."""
    at_depot, best = float(item.demand.sum() * (1 - item.local_fraction) * item.depot_time), None
    for depot_stock in range(int(at_depot + 4 * np.sqrt(at_depot) + 4)):
        owed = base_backorders(item, depot_stock)
        gains = np.sort((owed[:, :-1] - owed[:, 1:]).ravel())[::-1]
        curve = owed[:, 0].sum() - np.concatenate([[0.0], np.cumsum(gains)])
        if best is None:
            best = curve
        else:
            best[depot_stock:] = np.minimum(best[depot_stock:], curve[: max(best.size - depot_stock, 0)])
    return np.maximum(best, 0.0)


def hull_steps(curve):
    hull = [0]
    for total in range(1, int(np.argmax(curve < 1e-9)) + 1):
        while len(hull) > 1:
            a, b = hull[-2:]
            if (curve[b] - curve[a]) * (total - b) < (curve[total] - curve[b]) * (b - a):
                break
            hull.pop()
        hull.append(total)
    return [(b - a, curve[a] - curve[b]) for a, b in pairwise(hull)]


def cost_curve(items):
    curves = [item_curve(item) for item in items]
    steps = np.array(
        [(n * item.cost, gain) for item, c in zip(items, curves, strict=True) for n, gain in hull_steps(c)]
    )
    spent, removed = np.cumsum(np.vstack([[0.0, 0.0], steps[np.argsort(steps[:, 0] / steps[:, 1])]]), axis=0).T
    return spent, sum(curve[0] for curve in curves) - removed
