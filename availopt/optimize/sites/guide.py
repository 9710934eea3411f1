"""A quick forecast of a layout that knows crews are busy, to decide which layouts are worth simulating.

The finite-population queue gives the number of idle crews. If they are a random choice of all, the k-th nearest crew
answers with a known chance, and mean travel is a weighted sum over each place's crews in order of nearness.
"""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from availopt.models._arrays import Floats, Ints
from availopt.models._kernel import kernel, summation
from availopt.models.crews._region import Region
from availopt.models.crews._travel import blocks
from availopt.optimize.sites.median import good_sites
from availopt.optimize.sites.problem import Siting

_PLACES, _SAMPLED, _KNOTS = 600, 60, 24


@summation
def _clipped(times: Floats, low: Floats, high: Floats, weights: Floats) -> float:
    total = 0.0
    for place in range(times.size):
        total += weights[place] * max(low[place], min(times[place], high[place]))
    return total


@kernel
def _with_each(
    times: Floats, weights: Floats, ranked: Floats, chances: Floats, added: int, sites: Ints, found: Floats
) -> None:
    """With crews added at time t, the k-th nearest is t, clipped between the old (k − added)-th and k-th."""
    for slot in range(sites.size):
        for rank in range(chances.size):
            found[slot] += chances[rank] * _clipped(times[sites[slot]], ranked[rank], ranked[rank + added], weights)


def _coarse(siting: Siting, region: Region, rng: np.random.Generator) -> Siting:
    """The same problem with neighbouring places merged."""
    if (places := np.arange(siting.weights.size)).size <= _PLACES:
        return siting
    centres = places[rng.choice(places.size, _PLACES, replace=False, p=siting.weights)]
    group = np.unique(region.travel.distances(centres, places).argmin(0), return_inverse=True)[1]
    order, weights = np.argsort(group, kind="stable"), np.bincount(group, siting.weights).astype(np.float64)
    starts, times = np.flatnonzero(np.diff(group[order], prepend=-1)), np.empty((siting.times.shape[0], weights.size))
    for rows in blocks(*siting.times.shape):
        times[rows] = np.add.reduceat((siting.times[rows] * siting.weights)[:, order], starts, axis=1) / weights
    return replace(siting, times=times, weights=weights)


class Guide:
    def __init__(self, siting: Siting, region: Region) -> None:
        self.region, places = region, np.arange(siting.weights.size)
        self.coarse = coarse = _coarse(siting, region, np.random.default_rng(0))
        central = good_sites(coarse.times, coarse.weights, np.zeros_like(coarse.required), 1)
        self.from_centre = float(coarse.weights @ coarse.times[central[0]])
        self.between_jobs = 1.3 * self.from_centre
        if not region.rules.return_to_base:
            sampled = places[np.searchsorted(siting.weights.cumsum(), (np.arange(_SAMPLED) + 0.5) / _SAMPLED)]
            self.between_jobs = float(
                (region.travel.distances(sampled, places) @ siting.weights).mean() * region.travel.pace
            )
        self.chances, self._curves = cache(self._chances), cache(self._curves_for)

    def _chances(self, crews: int, load: float) -> tuple[Floats, float]:
        """That the nearest, the second and each later crew answers, and that none is idle. `load` scales the work."""
        region = self.region
        if region.rules.district:
            return np.ones(1), 0.0
        down = region.queue(crews, load * (region.repair_time + self.from_centre) - region.repair_time).down
        met = down * np.arange(down.size)[::-1]  # as failures find it
        busy = np.arange(min(crews, met.size))
        passed, chances = met[busy] / met.sum(), []
        for rank in range(busy.size):  # `passed`: with so many busy, that all of the nearer crews are
            chances.append(float(passed @ (crews - busy)) / (crews - rank))
            passed = passed * np.maximum(busy - rank, 0) / (crews - rank)
            if passed.sum() < 0.002:
                chances[-1] += passed.sum()
                break
        none = max(1 - sum(chances), 0.0)
        if region.rules.return_to_base:  # then whichever crew comes home first goes
            return np.pad(chances, (0, (crews - len(chances)) * (none > 0.002))) + none / crews, 0.0
        return np.maximum(chances, 1e-9), none

    def travel(self, layout: Ints, added: int, sites: Ints, load: float = 1.0) -> Floats:
        """The mean time to a job, with more crews at each of some sites in turn."""
        coarse, (chances, none) = self.coarse, self.chances(int(layout.sum()) + added, load)
        at = np.flatnonzero(layout)
        nearest = np.sort(coarse.times[np.repeat(at, np.minimum(layout[at], chances.size))].T)[:, : chances.size].T
        ranked, found = np.full((chances.size + added, coarse.weights.size), np.inf), np.zeros(sites.size)
        ranked[:added], ranked[added : added + len(nearest)] = 0.0, nearest
        _with_each(coarse.times, coarse.weights, ranked, chances, added, sites, found)
        return found + none * self.between_jobs

    def _curves_for(self, crews: int) -> tuple[Floats, Mapping[str, Floats]]:
        region = self.region
        knots = (
            4
            * max(self.between_jobs, self.from_centre, 1e-9 * region.repair_time, 1e-30)
            * np.linspace(1e-4, 1, _KNOTS) ** 2
        )
        queues = [region.queue(crews, travel * (1 + region.rules.return_to_base)) for travel in knots]
        curves: dict[str, ArrayLike] = {
            "unit_availability": [queue.down @ np.arange(queue.down.size) / region.size for queue in queues],
            "system_availability": [queue.down[(region.max_down or 0) + 1 :].sum() for queue in queues],
            "response_time": knots + [queue.wait for queue in queues],
            "utilization": [queue.utilization for queue in queues],
            "mean_travel_distance": knots / (region.travel.pace or 1.0),
        }
        return knots, {name: np.log(np.maximum(curve, 1e-300)) for name, curve in curves.items()}

    def forecast(self, measure: str, crews: int, travel: Floats) -> Floats:
        knots, curves = self._curves(crews)
        return np.exp(np.interp(travel, knots, curves[measure]))
