"""The stock plans open to a study, and how much work it is to list them."""

from functools import partial

import numpy as np

from availopt.models._arrays import Flags, Floats, Ints
from availopt.models.spares import Network
from availopt.optimize.choices import Builder
from availopt.optimize.spares.enumerate import Box, Enumerator

# Work is counted in options listed.
_BLOCK = 300_000
_ALWAYS_LISTED, _NEVER_LISTED, _ALL_FAMILIES, _EACH_FAMILY = 2e5, 3e7, 1e8, 2e4
_AUTO_EXACT, _STEPS_PER_OPTION = 5e8, 60
# Ever coarser trees for a bound: the backorders that count as none, and the most levels at a stock point.
_COARSER = [(1e-4, np.inf), (1e-3, np.inf), (1e-2, 1024), (1e-2, 256), (0.03, 64), (0.1, 16), (0.3, 6), (1, 2), (1, 1)]


class Space:
    """Stock between `least` and `most`, up to the level that leaves `floor` expected backorders.

    A family's plans multiply with its members, its echelons and its pipelines. Those with too many to list are `large`.
    """

    def __init__(
        self, network: Network, least: Ints, most: Ints, floor: float, method: str, hasty: bool = False
    ) -> None:
        self.network, self.least, self.most, self.floor = network, least, most, floor
        flows = network._flows
        self.families = np.arange(flows.family_start.size - 1)
        self.supplies = np.isin(np.arange(network.shape[1]), network.site_parent)
        # Nothing depends on a top-level item's stock at a site that supplies no other.
        self.terminal: Flags = (network.item_parent < 0)[:, None] & ~self.supplies
        self.pipeline = network._unstocked_pipeline(0.5)
        self.spread = np.sqrt(self.pipeline * flows.variance_ratio + flows.order_quantity**2 / 12)
        self.whole = self.box(least, most)
        quick, exact = self.work(self.whole, "vari-metric"), self.work(self.whole, "exact")
        listed = quick <= _fair_share(quick, _ALL_FAMILIES + _EACH_FAMILY * quick.size)
        if hasty:
            listed &= quick <= _ALWAYS_LISTED / 4
        # The convolution is too slow if it would take minutes, or if long pipelines put a family out of its reach.
        slow = exact[listed].sum() > _AUTO_EXACT or ((exact > _NEVER_LISTED) & (exact > 10 * quick)).any()
        self.method = method if method != "auto" else "vari-metric" if slow else "exact"
        self.is_large: Flags = ~listed | (exact > _NEVER_LISTED) & (self.method == "exact")

    def box(self, least: Ints, most: Ints, step: Ints | None = None) -> Box:
        return Box(least, most, np.ones_like(least) if step is None else step, np.full(least.shape, self.floor))

    def _top_level(self, enough: Floats | float) -> Floats:
        """About the stock that leaves so few backorders."""
        tail = np.log(np.maximum(self.spread / enough, 1.0))
        far = 0.9 * self.spread * np.sqrt(2 * tail) + tail * (self.network._flows.variance_ratio - 0.82)
        return np.where(self.pipeline > enough, self.pipeline + far, 0.0)

    def levels(self, box: Box) -> Floats:
        return np.ceil((np.clip(self._top_level(box.enough), box.least, box.most) - box.least + 1) / box.step)

    def work(self, box: Box, method: str | None = None) -> Floats:
        """An estimate for each family."""
        flows, levels = self.network._flows, self.levels(box)
        each = np.full(levels.shape, 5.0)
        if (method or self.method) == "exact":
            window = np.minimum(self._top_level(self.floor * 1e-5), 16 * self.spread + 40 * flows.variance_ratio)
            upstream = np.where(flows.supplier_share > 0, window[:, self.network.site_parent], 0.0)
            inner = np.flatnonzero(self.network.item_parent >= 0)
            np.maximum.at(upstream, self.network.item_parent[inner], window[inner])
            each += upstream * (upstream / 2 + window) / _STEPS_PER_OPTION
        tops = flows.members[flows.family_start[1:] - 1]
        logs = np.add.reduceat(np.log(levels[flows.members]), flows.family_start[:-1])
        here = np.exp(np.minimum(logs, 100.0))
        work, below = here * (1 + each[tops] / levels[tops]), np.zeros((tops.size, levels.shape[1] + 1))
        for site in flows.site_order[::-1]:
            total = np.minimum(work[:, site] + here[:, site] * below[:, site], 1e100)
            below[:, self.network.site_parent[site]] += total
        return below[:, -1]

    def blocks(self, families: Ints, work: Floats) -> list[Ints]:
        """Families in runs of about equal work, small enough to stay in the processor's cache."""
        block = np.cumsum(work[families]) // _BLOCK
        return [part for part in np.split(families, np.flatnonzero(np.diff(block)) + 1) if part.size]

    def builders(self, enumerator: Enumerator, families: Ints, box: Box) -> list[Builder]:
        work = self.work(box, "vari-metric")
        return [partial(enumerator.tree, block, box) for block in self.blocks(families, work)]

    def optimistic(self) -> Box:
        """For each large family, the finest optimistic box that can be listed. Sub-assemblies are coarsened first."""
        is_top = (self.network.item_parent < 0)[:, None]
        cap = np.clip(_ALL_FAMILIES / 5 / self.is_large.sum(), _ALWAYS_LISTED, _NEVER_LISTED / 2)
        box, left = self.box(self.least, self.most)._replace(optimistic=True), self.is_large.copy()
        rungs = [(_COARSER[0], rung) for rung in _COARSER] + [(rung, _COARSER[-1]) for rung in _COARSER[1:]]
        for top, inner in rungs:
            cells = left[self.network._family][:, None] & ~self.terminal
            enough, most_levels = (np.where(is_top, a, b) for a, b in zip(top, inner, strict=True))
            np.copyto(box.enough, np.where(most_levels > 1, enough, np.inf), where=cells)
            box.step[cells] = 1
            np.copyto(box.step, np.maximum(np.ceil(self.levels(box) / most_levels), 1), "unsafe", cells)
            left &= self.work(box) > cap
        return box


def _fair_share(work: Floats, total: float) -> float:
    """The most work for one family such that all those within it come to `total`."""
    ordered = np.sort(work)
    over = np.flatnonzero(np.cumsum(ordered) > total)
    return float(np.clip(ordered[over[0]] * 0.999 if over.size else np.inf, _ALWAYS_LISTED, _NEVER_LISTED))


def scoring_method(network: Network, method: str) -> str:
    """The method for scoring one plan, for which `auto` can afford the convolution in all but extreme cases."""
    if method != "auto":
        return method
    nothing = np.zeros(network.shape, np.int64)
    space = Space(network, nothing, nothing, 1e-25, "exact")
    return "exact" if space.work(space.whole).sum() <= _AUTO_EXACT else "vari-metric"
