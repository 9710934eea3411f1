"""The p-median problem, by branch and bound on a Lagrangian bound.

Pricing "each place is served once" at u_i leaves every site j the gain Σ_i w_i max(u_i − t_ji, 0). The bound is
Σ_i w_i u_i less the p largest gains, and a site whose swap would lift it past the best layout is fixed open or shut.
"""

import heapq
import logging
from functools import reduce
from itertools import count
from typing import NamedTuple

import numpy as np

from availopt.models._arrays import Flags, Floats, Ints
from availopt.models._kernel import kernel, subkernel, summation
from availopt.optimize.sites.problem import Goal, Siting
from availopt.optimize.sites.program import Program
from availopt.optimize.solver import Effort

logger = logging.getLogger(__name__)
_EXACT, _CELLS_TO_BE_EXACT = 1e-9, 3e10  # after so much work, the study's own gap will do
_CELLS_A_CALL, _PATIENCE = 1e9, 40


@summation
def _gain(times: Floats, weights: Floats, prices: Floats) -> float:
    total = 0.0
    for place in range(times.size):
        total += weights[place] * max(prices[place] - times[place], 0.0)
    return total


@summation
def _dot(weights: Floats, first: Floats, second: Floats) -> float:
    total = 0.0
    for place in range(weights.size):
        total += weights[place] * first[place] * second[place]
    return total


@subkernel
def _two_nearest(times: Floats, sites: Ints, owner: Ints, first: Floats, second: Floats) -> None:
    first[:] = second[:] = np.inf
    for slot in range(sites.size):
        row = times[sites[slot]]
        for place in range(row.size):
            owner[place] = slot if row[place] < first[place] else owner[place]
            second[place] = min(second[place], max(first[place], row[place]))
            first[place] = min(first[place], row[place])


@kernel
def _interchange(
    times: Floats, weights: Floats, charges: Floats, sites: Ints, kept: int, owner: Ints, work: Floats, loss: Floats
) -> None:
    """Swap sites after the first `kept` until no swap helps. A candidate is priced against all at once (Whitaker)."""
    first, second, candidate, unchanged = work[0], work[1], 0, 0
    _two_nearest(times, sites, owner, first, second)
    while unchanged < times.shape[0]:
        row = times[candidate]
        gain = _gain(row, weights, first) - charges[candidate]
        for slot in range(sites.size):
            loss[slot] = -charges[sites[slot]]
            gain = -np.inf if sites[slot] == candidate else gain
        for place in range(row.size):
            loss[owner[place]] += weights[place] * max(min(row[place], second[place]) - first[place], 0.0)
        best = kept
        for slot in range(kept, sites.size):
            best = slot if loss[slot] < loss[best] else best
        unchanged += 1
        if gain - loss[best] > 1e-11 * (abs(gain) + abs(loss[best]) + charges[candidate]):
            sites[best], unchanged = candidate, 0
            _two_nearest(times, sites, owner, first, second)
        candidate = (candidate + 1) % times.shape[0]


@kernel
def _gains(times: Floats, weights: Floats, prices: Floats, sites: Ints, gains: Floats) -> None:
    for site in sites:
        gains[site] = _gain(times[site], weights, prices)


@kernel
def _ascend(
    times: Floats,
    weights: Floats,
    sites: Ints,
    kept: int,
    p: int,
    target: float,
    enough: float,
    steps: int,
    pace: Floats,
    work: Floats,
    by_site: Floats,
) -> float:
    """Raise the bound from the prices in work[0], and leave the best there. The first `kept` sites are open.

    Steps follow a running mean of subgradients from the best prices so far (Barahona and Anbil's volume algorithm).
    """
    best_prices, prices, heading, slope, ones = work[0], work[1], work[2], work[3], work[4]
    gains, use, best, misses = by_site[0], by_site[1], -np.inf, 0
    ones[:] = 1.0
    for step in range(steps):
        length = pace[0] * (target - best) / max(_dot(weights, heading, heading), 1e-300) if step else 0.0
        for place in range(prices.size):
            prices[place] = best_prices[place] + length * heading[place]
        for slot in range(sites.size):  # keep the largest gains in the slots up to p, in order
            site = sites[slot]
            gains[site] = _gain(times[site], weights, prices)
            if slot >= p and gains[site] <= gains[sites[p - 1]]:
                continue
            to = min(slot, p - 1)
            sites[slot] = sites[to]
            while to > kept and gains[sites[to - 1]] < gains[site]:
                sites[to], to = sites[to - 1], to - 1
            sites[to] = site
        bound, slope[:] = _dot(weights, prices, ones), 1.0
        for site in sites[:p]:
            bound -= gains[site]
            row = times[site]
            for place in range(row.size):
                slope[place] -= row[place] < prices[place]
        agrees, mix = _dot(weights, slope, heading) >= 0, max(1 / (step + 1), pace[1])
        for place in range(prices.size):
            heading[place] += mix * (slope[place] - heading[place])
        for slot in range(sites.size):
            use[sites[slot]] += mix * ((slot < p) - use[sites[slot]])
        misses += 1
        if bound > best:
            best, misses, pace[0] = bound, 0, min(pace[0] * (1.1 if agrees else 1.0), 2.0)
            for place in range(prices.size):
                best_prices[place] = prices[place]
        elif misses % 10 == 0:
            pace[0] *= 0.66
        if best >= enough or pace[0] < 1e-4:
            break
    return best


def interchanged(times: Floats, weights: Floats, required: Flags, start: Ints, charges: Floats | None = None) -> Ints:
    """A layout that no swap of one site improves. A site may carry a charge, in units of mean travel time."""
    sites, kept = np.append(np.flatnonzero(required), start[~required[start]]), int(required.sum())
    if kept < sites.size:
        charges, places = np.zeros(required.size) if charges is None else charges, weights.size
        scratch = np.zeros(places, np.int64), np.empty((2, places)), np.empty(sites.size)
        _interchange(times, weights, charges, sites, kept, *scratch)
    return np.sort(sites)


def good_sites(times: Floats, weights: Floats, required: Flags, p: int, charges: Floats | None = None) -> Ints:
    """Greedy, and then swaps."""
    sites, everywhere, gains = np.flatnonzero(required).tolist(), np.arange(required.size), np.empty(required.size)
    nearest = times[sites].min(0) if sites else times.max(0)
    while len(sites) < p:
        _gains(times, weights, nearest, everywhere, gains)
        gains[sites] = -np.inf
        sites.append(int(np.argmax(gains if charges is None else gains - charges)))
        nearest = np.minimum(nearest, times[sites[-1]])
    return interchanged(times, weights, required, np.array(sites), charges)


def _grain(times: Floats, weights: Floats) -> float:
    """What every layout's value is a whole multiple of, or 0."""
    sizes = []
    for values in weights, times:
        for size in 1.0, values.min(initial=np.inf, where=values > 0):
            if all(
                np.abs(part / size - np.rint(part / size)).max() < 1e-9
                for part in np.array_split(values, min(len(values), 50))
            ):
                sizes.append(size)
                break
    return float(np.prod(sizes)) if len(sizes) == 2 and np.isfinite(sizes).all() else 0.0


class _Node(NamedTuple):
    bound: float
    number: int
    opened: Ints
    free: Ints
    prices: Floats


class _Tree:
    def __init__(self, times: Floats, weights: Floats, required: Flags, p: int, effort: Effort) -> None:
        self.times, self.weights, self.required, self.p, self.effort = times, weights, required, p, effort
        self.grain, self.cells, self.numbers, self.tried = _grain(times, weights), 0.0, count(), set[bytes]()
        self.sites = good_sites(times, weights, required, p)
        self.value = self._value(self.sites)
        self.dropped = np.inf  # the least bound of what was set aside

    def _value(self, sites: Ints) -> float:
        return float(self.weights @ self.times[sites].min(0))

    @property
    def enough(self) -> float:
        """A bound from which nothing better need be looked for."""
        gap = _EXACT if self.cells < _CELLS_TO_BE_EXACT else self.effort.gap
        return min(self.value * (1 - gap), self.value * (1 + 1e-10) - self.grain * (1 - 1e-6))

    def _drop(self, bound: float) -> None:
        self.dropped = min(self.dropped, bound)

    def _offer(self, sites: Ints, polish: bool) -> None:
        if polish and (name := np.sort(sites).tobytes()) not in self.tried:
            self.tried.add(name)
            sites = interchanged(self.times, self.weights, self.required, sites)
        if (value := self._value(sites)) < self.value:
            self.sites, self.value = np.sort(sites), value

    def expand(self, node: _Node) -> list[_Node]:
        _, number, opened, free, prices = node
        work, by_site, bound = np.zeros((5, prices.size)), np.zeros((2, self.required.size)), node.bound
        work[0], (gains, use), pace = prices, by_site, np.array([0.1, 0.1])
        steps, progress = (60, 0.3) if number else (150, 0.03)  # a round, and the share of the gap that it must close
        while 0 < (room := self.p - opened.size) < free.size:
            sites, before = np.append(opened, free), bound
            steps = int(np.clip(_CELLS_A_CALL / sites.size / prices.size, 20, steps))
            found = _ascend(
                self.times,
                self.weights,
                sites,
                opened.size,
                self.p,
                self.value,
                self.enough,
                steps,
                pace,
                work,
                by_site,
            )
            self.cells += steps * sites.size * prices.size
            if (bound := max(found, bound)) < self.enough:
                _gains(self.times, self.weights, work[0], free, gains)
                free = free[np.argsort(-gains[free], kind="stable")]
                polish = number < 4 or number % 32 == 0
                self._offer(np.append(opened, free[:room]), polish)
                self._offer(np.append(opened, free[np.argsort(-use[free], kind="stable")[:room]]), polish)
            if bound >= self.enough:
                self._drop(bound)
                return []
            swapped = found + np.append(
                gains[free[:room]] - gains[free[room]], gains[free[room - 1]] - gains[free[room:]]
            )
            is_fixed = swapped >= self.enough
            self._drop(swapped[is_fixed].min(initial=np.inf))
            opened, free = np.append(opened, free[:room][is_fixed[:room]]), free[~is_fixed]
            has_stalled = bound - before < progress * (self.enough - before) or not self.effort.seconds_left
            if has_stalled and 0 < self.p - opened.size < free.size:
                split = np.argmin(np.abs(use[free] - 0.6))
                rest, prices = np.delete(free, split), work[0].copy()
                return [
                    _Node(bound, next(self.numbers), each, rest, prices)
                    for each in (np.append(opened, free[split]), opened)
                ]
        self._offer(np.append(opened, free[:room]), False)
        return []

    def hand_over(self, nodes: list[_Node]) -> float:
        """Solve what is left as a program, whose cuts can lift a bound that ties keep flat. Returns its bound."""
        sites = np.unique(np.concatenate([self.sites, *(np.append(node.opened, node.free) for node in nodes)]))
        required = np.isin(sites, reduce(np.intersect1d, (node.opened for node in nodes), self.sites))
        one, total = np.ones(sites.size, np.int64), self.weights.sum()
        siting = Siting(
            self.times[sites], self.weights / total, np.zeros(sites.size), required, one, one, max_sites=self.p
        )
        known = np.isin(sites, self.sites).astype(np.int64)
        best, bound = Program(siting, Goal("travel_time", {}), known, set()).best(
            known, self.effort, None, self.grain / total
        )
        self._offer(sites[np.flatnonzero(known if best is None else best)], False)
        return float(bound * total)


def best_sites(
    times: Floats, weights: Floats, required: Flags, p: int, effort: Effort, most_cells: float = np.inf
) -> tuple[Ints, float]:
    """The p sites with the least mean travel time, and a bound on it. `most_cells` limits the work."""
    scale = weights.min()  # counts of units become whole numbers again
    tree = _Tree(times, weights / scale, required, p, effort)
    floor, prices = float(tree.weights @ times.min(0)), times[tree.sites].min(0)
    nodes = [_Node(floor, next(tree.numbers), np.flatnonzero(required), np.flatnonzero(~required), prices)]
    bounds = [floor]
    while bounds[-1] < tree.enough and effort.seconds_left and tree.cells < most_cells:
        effort.note(tree.sites)
        logger.info("Proving the layout: within %.3g%% so far", 100 * (1 - bounds[-1] / tree.value))
        if len(bounds) > _PATIENCE and bounds[-1] - bounds[-_PATIENCE] < 1e-3 * (tree.enough - bounds[-1]):
            bounds += [] if effort.hasty else [tree.hand_over(nodes)]
            break
        for child in tree.expand(heapq.heappop(nodes)):
            heapq.heappush(nodes, child)
        bounds.append(nodes[0].bound if nodes else np.inf)
    bound = min(tree.dropped, max(bounds), tree.value)
    if tree.grain:
        bound = np.ceil((bound - 1e-10 * tree.value) / tree.grain) * tree.grain
    return tree.sites, float(min(bound, tree.value) * scale)
