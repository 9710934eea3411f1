"""A location problem, and what a layout achieves if no crew is ever busy. A layout is the crews at each candidate."""

import heapq
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from availopt.models._arrays import Flags, Floats, Ints
from availopt.optimize.prices import ROUNDING

AMPLE = 10**6
LOCATED = ("cost", "travel_time", "worst_travel_time", "coverage", "expected_coverage")


@dataclass(frozen=True)
class Goal:
    """Less is better: a share is held as what it falls short of 1 by."""

    objective: str
    limits: Mapping[str, float]

    @property
    def measures(self) -> list[str]:
        return list(dict.fromkeys([self.objective, *self.limits]))

    @property
    def is_located(self) -> bool:
        return all(name in LOCATED for name in self.measures)

    def missed(self, found: Mapping[str, float]) -> list[str]:
        return [name for name, limit in self.limits.items() if name in found and found[name] > loosened(limit)]


def open_sites(layout: Ints) -> int:
    return int(np.count_nonzero(layout))


def loosened(limit: float) -> float:
    """So that 3 × 0.1 is within 0.3."""
    return limit * (1 + ROUNDING) + 1e-15


@dataclass(frozen=True)
class Siting:
    times: Floats  # by candidate and place of demand
    weights: Floats  # by place, above 0 and adding up to 1
    fixed_cost: Floats
    required: Flags
    fewest: Ints  # crews at a site that is open, from 1
    most: Ints  # 0 for one that may not be
    crews: int | None = None
    crew_cost: float = 0.0
    max_sites: int | None = None
    response_limit: float | None = None
    busy: float | None = None  # the chance that a crew is

    @cached_property
    def most_sites(self) -> int:
        most = min(self.max_sites or AMPLE, open_sites(self.most))
        if self.crews is None:
            return most
        room = self.crews - self.fewest[self.required].sum()
        return min(most, int(self.required.sum() + (np.sort(self.fewest[~self.required]).cumsum() <= room).sum()))

    @cached_property
    def site_cost(self) -> Floats:
        """What opening each site adds. A fixed number of crews costs the same wherever they are."""
        return self.fixed_cost + self.crew_cost * self.fewest * (self.crews is None)

    def among(self, sites: Ints) -> "Siting":
        names = "times", "fixed_cost", "required", "fewest", "most"
        return replace(self, **{name: getattr(self, name)[sites] for name in names})

    def covers(self, sites: Ints | slice) -> Flags:
        return self.times[sites] <= loosened(self.response_limit or 0.0)

    def cost(self, layout: Ints) -> float:
        return float(self.fixed_cost[layout > 0].sum() + self.crew_cost * layout.sum())

    def measures(self, layout: Ints) -> dict[str, float]:
        sites = np.flatnonzero(layout)
        nearest = self.times[sites].min(0)
        found = {"cost": self.cost(layout), "travel_time": self.weights @ nearest, "worst_travel_time": nearest.max()}
        if self.response_limit is not None:
            crews = layout[sites] @ self.covers(sites)
            found["coverage"] = min(self.weights @ (crews == 0), 1)
            if self.busy is not None:
                found["expected_coverage"] = min(self.weights @ self.busy**crews, 1)
        return {name: float(value) for name, value in found.items()}

    def allows(self, layout: Ints) -> bool:
        return bool(layout.any()) and not self.broken_by(layout)

    def broken_by(self, layout: Ints) -> list[str]:
        """The study's keys that do not allow a layout."""
        is_open = layout > 0
        holds = {
            "crews": self.crews in (None, layout.sum()),
            "max_sites": is_open.sum() <= (self.max_sites or layout.size),
            "required": is_open[self.required].all(),
            "min_crews": (self.fewest <= layout)[is_open].all(),
            "max_crews": (layout <= self.most).all(),
        }
        return [key for key, is_kept in holds.items() if not is_kept]

    def workload(self, sites: Ints) -> Floats:
        """The share of failures that each site is nearest to. Those that are as near to several are split."""
        is_nearest = self.times[sites] == self.times[sites].min(0)
        return np.asarray(is_nearest @ (self.weights / is_nearest.sum(0)))

    def staffed(self, sites: Ints, crews: int | None = None) -> Ints | None:
        """The sites with crews in proportion to their work, or None if their limits do not allow that many."""
        layout = np.zeros(self.fewest.size, np.int64)
        layout[sites], crews = self.fewest[sites], crews or self.crews
        if not self.most[sites].all():
            return None
        if crews is None or crews == layout.sum():
            return layout
        if not layout.sum() < crews <= self.most[sites].sum():
            return None
        work = dict(zip(sites.tolist(), self.workload(sites).tolist(), strict=True))
        claims = sorted((-work[site] / (layout[site] + 0.5), site) for site in work if layout[site] < self.most[site])
        for _ in range(crews - layout.sum()):  # Sainte-Laguë's rule
            layout[site := heapq.heappop(claims)[1]] += 1
            if layout[site] < self.most[site]:
                heapq.heappush(claims, (-work[site] / (layout[site] + 0.5), site))
        return layout
