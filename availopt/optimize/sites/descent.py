"""Local search on the guide's forecast: move a crew or a site, and add or drop a crew."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from availopt.models._arrays import Floats, Ints
from availopt.optimize.sites.guide import Guide
from availopt.optimize.sites.problem import Siting
from availopt.optimize.solver import Effort

_NEAR, _SPREAD, _PASSES = 80, 40, 8
# From layouts' costs and mean times to a job, at one number of crews, to what decides between them. Least is best.
Ranking = Callable[[Floats, Floats, int], Floats]


class Step(NamedTuple):
    source: int
    taken: int
    added: int


class Reach(NamedTuple):
    """Where a step can lead: crews are added to `base` at one of `sites`, the most promising first."""

    base: Ints
    added: int
    sites: Ints
    ranks: Floats

    def layouts(self) -> Iterator[tuple[tuple[float, ...], Ints]]:
        for slot, site in enumerate(self.sites):
            layout = self.base.copy()
            layout[site] += self.added
            yield tuple(self.ranks[:, slot].tolist()), layout


@dataclass(frozen=True)
class Descent:
    guide: Guide
    siting: Siting  # whose limits hold; with `crews`, their number does not change
    ranking: Ranking
    shortfall: Callable[[Ints], float]  # by how much a layout misses the limits that need no simulation
    load: float = 1.0

    def steps(self, layout: Ints, moving: bool = True) -> list[Step]:
        sites = np.flatnonzero(layout).tolist()
        moves = [Step(site, crews, crews) for site in sites for crews in sorted({1, int(layout[site])}, reverse=True)]
        resizes = [Step(0, 0, 1), *(Step(site, 1, 0) for site in sites)]
        return moves * moving + resizes * (self.siting.crews is None)

    def _targets(self, base: Ints, step: Step) -> Ints:
        siting, is_open, after = self.siting, base > 0, base + step.added
        is_shut = base[step.source] == 0
        if step.taken and (siting.required[step.source] if is_shut else base[step.source] < siting.fewest[step.source]):
            return np.zeros(0, np.int64)
        if not step.added:
            return np.flatnonzero(is_open)[:1]
        fits = (siting.fewest <= after) & (after <= siting.most) & (is_open | (is_open.sum() < siting.most_sites))
        fits[step.source] &= not step.taken
        if (sites := np.flatnonzero(fits)).size <= _NEAR + _SPREAD:
            return sites
        times = self.guide.coarse.times
        near = sites[np.argsort(times[sites, times[step.source].argmin()], kind="stable")[:_NEAR]]
        return np.unique(np.concatenate([near, sites[is_open[sites]], sites[:: sites.size // _SPREAD]]))

    def rank(self, layout: Ints) -> tuple[float, ...]:
        travel = self.guide.travel(layout, 0, np.zeros(1, np.int64), self.load)
        return tuple(self.ranking(np.array([self.siting.cost(layout)]), travel, int(layout.sum()))[:, 0].tolist())

    def reach(self, layout: Ints, step: Step) -> Reach:
        siting, base = self.siting, layout.copy()
        base[step.source] -= step.taken
        if base[step.source] < 0 or not (sites := self._targets(base, step)).size:
            return Reach(base, 0, base[:0], np.zeros(0))
        cost = siting.cost(base) + siting.crew_cost * step.added + siting.fixed_cost[sites] * (base[sites] == 0)
        ranks = self.ranking(cost, self.guide.travel(base, step.added, sites, self.load), int(base.sum()) + step.added)
        order = np.lexsort(ranks[::-1])
        return Reach(base, step.added, sites[order], ranks[:, order])

    def _taken(self, layout: Ints, rank: tuple[float, ...], step: Step) -> tuple[tuple[float, ...], Ints]:
        for after, other in self.reach(layout, step).layouts():
            if after >= rank:
                break
            if self.shortfall(other) <= self.shortfall(layout):
                return after, other
        return rank, layout

    def resized(self, layout: Ints, effort: Effort) -> Ints:
        """Add or drop the best crew for as long as that helps."""
        rank = self.rank(layout)
        while effort.seconds_left:
            options = (self._taken(layout, rank, step) for step in self.steps(layout, moving=False))
            if (best := min(options, key=lambda option: option[0], default=(rank, layout)))[1] is layout:
                break
            rank, layout = best
        return layout

    def descended(self, layout: Ints, effort: Effort) -> Ints:
        for _ in range(_PASSES):
            before = layout
            layout = self.resized(layout, effort)
            rank = self.rank(layout)
            for step in self.steps(layout):
                if step.taken == step.added and effort.seconds_left:
                    rank, layout = self._taken(layout, rank, step)
            if layout is before:
                break
        return layout
