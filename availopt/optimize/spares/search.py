"""Good candidates for families whose plans are too many to list.

At given prices, a search moves one sub-assembly at a time, at all sites at once and together with the top-level
item, by listing every plan within a step of the present one. It runs at a falling series of prices for the curve,
and again at the prices of the chosen point. The plans near those that it finds become the candidates.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from availopt.models._arrays import Flags, Floats, Ints
from availopt.optimize.choices import Builder, Tree, alternatives, cheapest, plan_of
from availopt.optimize.solver import Effort
from availopt.optimize.spares.enumerate import Box, Enumerator
from availopt.optimize.spares.goal import Scales
from availopt.optimize.spares.space import Space

# The price of a backorder, as a multiple of the family's dearest unit.
_PRICES = (1e6, 1e4, 1e3, 300, 120, 50, 25, 12, 6, 3.5, 2, 1.3, 0.7, 0.3, 0.1, 0.02)
_SWEEPS, _ECHELONS_AT_ONCE = 40, 2
_ALL_NEIGHBOURS, _ONE_FAMILY = 2e7, 2e6  # options


class Search:
    def __init__(self, space: Space, scales: Scales, enumerator: Enumerator, fullest: Ints, effort: Effort) -> None:
        self.space, self.enumerator, self.network = space, enumerator, space.network
        self.families = np.flatnonzero(space.is_large)
        flows = self.network._flows
        self._sizes = np.diff(flows.family_start)
        self._longest_step = np.ceil(space.pipeline / 8).clip(1).astype(np.int64)
        self._first_step = np.minimum(np.ceil(space.spread / 4).clip(1).astype(np.int64), self._longest_step)
        self._plans = [fullest, space.least]

        # Families are priced on their own scales, so that one short series of prices spans every family's curve.
        measure = scales.goal.measures[0]
        weights = scales.row(measure)
        per_backorder = {
            "backorders": np.ones(self.network.shape),
            "fill_rate": self.network.demand_rate / np.maximum(space.pipeline, 1.0),
            "availability": np.ones(self.network.shape) / np.maximum(self.network.systems, 1.0),
        }[measure] * (weights[scales.columns(measure)] * (self.network.demand_rate > 0))
        gain, dearest = np.zeros((2, self._sizes.size))
        np.maximum.at(gain, self.network._family, per_backorder.max(1))
        np.maximum.at(dearest, self.network._family, scales.unit_cost.max(1))
        scale = (np.where(gain > 0, gain, 1.0) / np.where(dearest > 0, dearest, 1.0))[self.network._family]
        stock = fullest
        for price in _PRICES:
            stock = self.descend(stock, np.concatenate([[1.0], price * weights[1:]]), effort, scale)
            self._plans.append(stock)

    def _around(self, stock: Ints, free: Flags, radius: Ints | int, step: Ints | None = None) -> Box:
        space, step = self.space, np.ones_like(stock) if step is None else step
        least = stock - step * np.minimum(radius * free, (stock - space.least) // step)
        most = np.minimum(stock + step * radius * free, space.most)
        return space.box(
            np.where(space.terminal, space.least, least),
            np.where(space.terminal, space.most, most),
            np.where(space.terminal, 1, step),
        )

    def _moves(self, families: Ints) -> Iterator[tuple[Ints, Flags]]:
        """Sets of stock points to move together, each with the families that have them."""
        flows, is_top = self.network._flows, self.network.item_parent < 0
        for rank in range(max(int(self._sizes[families].max(initial=0)) - 1, 1)):
            for top in range(max(int(flows.site_depth.max()) - _ECHELONS_AT_ONCE + 1, 1)):
                sites = (flows.site_depth >= top) & (flows.site_depth <= top + _ECHELONS_AT_ONCE)
                having = families[(self._sizes[families] > rank + 1) | (rank == 0)]
                yield having, (is_top | (flows.rank == rank))[:, None] & sites

    def descend(self, stock: Ints, prices: Floats, effort: Effort, cost_scale: Floats | None = None) -> Ints:
        """A plan of the large families that no move improves at these prices."""
        stock, step, active = stock.copy(), self._first_step, self.families
        for _ in range(_SWEEPS):
            if not (active.size and effort.seconds_left):
                break
            before = stock.copy()
            for families, free in self._moves(active):
                for build in self.space.builders(self.enumerator, families, self._around(stock, free, 1, step)):
                    tree = build()
                    if cost_scale is not None:
                        tree = tree._replace(unit_cost=tree.unit_cost * cost_scale[tree.cell // tree.sites])
                    plan = plan_of(tree, cheapest(tree, prices))
                    stock.flat[plan.cells] = plan.levels
            moved = stock != before
            unsettled = ((moved | (step > 1)) & ~self.space.terminal).any(1)
            active = np.intersect1d(active, self.network._family[unsettled])
            step = np.where(moved, np.minimum(step * 3 // 2 + 1, self._longest_step), np.maximum(step // 2, 1))
        return stock

    def _widest(self, stock: Ints, free: Flags, cap: float) -> Box:
        """For each family, the widest box around a plan that holds about `cap` options at most."""
        radius = np.zeros(self._sizes.size, np.int64)
        for trial in (1, 2, 3, 4, 6, 10, 20, 50):
            radius[self.space.work(self._around(stock, free, trial)) <= cap] = trial
        return self._around(stock, free, radius[self.network._family][:, None])

    def builders(self, centre: Ints | None = None) -> list[Builder]:
        """The plans found so far, and the neighbours of `centre`, which joins them."""
        nothing = np.zeros(self.network.shape, np.bool_)
        boxes = [(self.families, self._around(stock, nothing, 0)) for stock in self._plans]
        if centre is not None:
            self._plans.append(centre)
            cap, moves = min(_ALL_NEIGHBOURS / self.families.size, _ONE_FAMILY) / 2, list(self._moves(self.families))
            boxes += [(families, self._widest(centre, free, cap / len(moves))) for families, free in moves]
            boxes.append((self.families, self._widest(centre, ~nothing, cap)))
        work = np.sum([self.space.work(box, "vari-metric") for _, box in boxes], axis=0)
        return [partial(self._tree, block, boxes) for block in self.space.blocks(self.families, work)]

    def _tree(self, block: Ints, boxes: list[tuple[Ints, Box]]) -> Tree:
        tops = int((self.network.site_parent < 0).sum())
        parts = [(having, box) for families, box in boxes if (having := np.intersect1d(block, families)).size]
        subjects = [(having[:, None] * tops + np.arange(tops)).ravel() for having, _ in parts]
        return alternatives([self.enumerator.tree(having, box) for having, box in parts], subjects)
