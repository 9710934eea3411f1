"""Marginal analysis: the least loss for every cost, as the steps along each root's lower convex hull.

The hull of choices that are all made is their steps in order of gain per unit of cost. The hull of one choice is
that of all its options' points. Neither needs a convex curve, so S-shaped fill rates and splits that are not nested
do no harm. No plan lies below the straight lines between the curve's points.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from availopt.models._arrays import Floats, Ints
from availopt.models._kernel import kernel, subkernel
from availopt.optimize.choices import Catalogue, Tree


class _Hulls(NamedTuple):
    """A stack of finished hulls. Hull h has the steps first[h] to first[h + 1]."""

    first: Ints
    opened_by: Ints
    least_cost: Floats
    least_loss: Floats
    step_cost: Floats
    step_gain: Floats


class _Scratch(NamedTuple):
    slope: Floats
    key: Ints  # the bits of `slope`, which rise with it roughly as its logarithm does
    bucket: Ints
    order: Ints
    cost: (
        Floats  # points: two rows for the hull in the making, to read one while writing the other, and one for options
    )
    loss: Floats


@subkernel
def _sort_steps(hulls: _Hulls, base: int, count: int, scratch: _Scratch) -> None:
    """List `count` steps from `base` on by falling slope.

    Buckets leave little for the Shell sort to do. A comparison sort here would take half the time of the whole curve.
    """
    key, bucket, order = scratch.key, scratch.bucket, scratch.order
    costs, gains = hulls.step_cost[base:], hulls.step_gain[base:]
    for n in range(count):
        scratch.slope[n] = gains[n] / costs[n]
    low = high = key[0]
    for n in range(count):
        low, high = min(low, key[n]), max(high, key[n])
    shift = 0
    while count and (high - low) >> shift >= 4 * count:
        shift += 1
    buckets = ((high - low) >> shift) + 1
    for n in range(buckets):
        bucket[n] = 0
    for n in range(count):
        bucket[(high - key[n]) >> shift] += 1
    end = fullest = 0
    for n in range(buckets):
        fullest = max(fullest, bucket[n])
        bucket[n], end = end, end + bucket[n]
    for n in range(count):
        place = (high - key[n]) >> shift
        order[bucket[place]] = n
        bucket[place] += 1
    gap = 1
    while gap * 9 < fullest:
        gap = 3 * gap + 1
    while gap:
        for n in range(gap, count):
            step, place = order[n], n
            while place >= gap and key[order[place - gap]] < key[step]:
                order[place] = order[place - gap]
                place -= gap
            order[place] = step
        gap //= 3


@subkernel
def _push(costs: Floats, losses: Floats, start: int, cost: float, loss: float) -> int:
    """Add a point to a hull that fills the arrays from `start` to their end, and is no cheaper than the point.

    Hulls grow from the dear end, so that losses are sums of positive gains and stay accurate when tiny.
    """
    size = costs.size
    if start < size and cost >= costs[start] and loss >= losses[start]:
        return start
    while start < size and (
        loss <= losses[start]
        or (
            start < size - 1
            and (loss - losses[start]) * (costs[start + 1] - costs[start])
            < (losses[start] - losses[start + 1]) * (costs[start] - cost)
        )
    ):
        start += 1
    costs[start - 1], losses[start - 1] = cost, loss
    return start - 1


@subkernel
def _unite(hulls: _Hulls, low: int, high: int, cost: float, loss: float, scratch: _Scratch, side: int, old: int) -> int:
    """Write to the other side the hull of two curves, and return where it starts.

    One is the hull from `old` on. The other takes the steps of hulls `low` to `high`, from `cost` down to `loss`.
    """
    base, steps = hulls.first[low], hulls.first[high] - hulls.first[low]
    _sort_steps(hulls, base, steps, scratch)
    point_cost, order, costs, gains = scratch.slope, scratch.order, hulls.step_cost[base:], hulls.step_gain[base:]
    point_cost[0] = cost
    for n in range(steps):
        point_cost[n + 1] = point_cost[n] + costs[np.uint64(order[n])]
    old_cost, old_loss = scratch.cost[side][old:], scratch.loss[side][old:]
    new_cost, new_loss = scratch.cost[1 - side], scratch.loss[1 - side]
    start, old = new_cost.size, old_cost.size - 1
    for point in range(steps, -1, -1):
        cost = point_cost[point]
        while old >= 0 and old_cost[old] >= cost:
            start = _push(new_cost, new_loss, start, old_cost[old], old_loss[old])
            old -= 1
        start = _push(new_cost, new_loss, start, cost, loss)
        if point:
            loss += gains[np.uint64(order[point - 1])]
    for point in range(old, -1, -1):
        start = _push(new_cost, new_loss, start, old_cost[point], old_loss[point])
    return int(start)


@subkernel
def _own_points(tree: Tree, choice: int, weights: Floats, costs: Floats, losses: Floats) -> bool:
    """Write each option's own cost and loss. Says whether the points are their own hull, as they mostly are."""
    levels, first = tree.level[tree.first[choice] : tree.first[choice + 1]], np.uint64(tree.first[choice])
    weight, unit_cost = weights[1 + tree.site[choice]], tree.unit_cost[choice]
    cost = loss = last_cost = 0.0
    last_gain, convex = 1.0, unit_cost > 0
    for n in range(levels.size):
        step_cost, gain = -cost, loss
        cost, loss = unit_cost * levels[n], weight * tree.loss[first + np.uint64(n), 0]
        for measure in range(1, tree.loss.shape[1]):
            loss += weights[1 + measure * tree.sites + tree.site[choice]] * tree.loss[first + np.uint64(n), measure]
        costs[n], losses[n] = cost, loss
        if n:
            step_cost, gain = step_cost + cost, gain - loss
            convex &= (gain > 0) & (gain * last_cost <= last_gain * step_cost)
            last_cost, last_gain = step_cost, gain
    return bool(convex)


@subkernel
def _stack(hulls: _Hulls, place: int, opened_by: int, costs: Floats, losses: Floats) -> None:
    step_cost, step_gain = hulls.step_cost[hulls.first[place] :], hulls.step_gain[hulls.first[place] :]
    for n in range(costs.size - 1):
        step_cost[n], step_gain[n] = costs[n + 1] - costs[n], losses[n] - losses[n + 1]
    hulls.opened_by[place], hulls.first[place + 1] = opened_by, hulls.first[place] + costs.size - 1
    hulls.least_cost[place], hulls.least_loss[place] = costs[0], losses[-1]


@kernel
def _hulls(tree: Tree, weights: Floats, hulls: _Hulls, scratch: _Scratch) -> int:
    """Leave one hull a root on the stack, and return their number."""
    top, size, own_cost, own_loss = 0, scratch.cost.shape[1], scratch.cost[2], scratch.loss[2]
    for choice in range(tree.cell.size - 1, -1, -1):
        first, end = tree.first[choice], tree.first[choice + 1]
        bottom = top  # the hulls of the choices that this one opens lie on top of the stack
        while bottom > 0 and first <= hulls.opened_by[bottom - 1] < end:
            bottom -= 1
        if _own_points(tree, choice, weights, own_cost, own_loss) and bottom == top:
            _stack(hulls, top, tree.opened_by[choice], own_cost[: end - first], own_loss[: end - first])
            top += 1
            continue
        low, side, start = bottom, 0, size
        for option in range(end - 1, first - 1, -1):
            cost, loss = own_cost[option - first], own_loss[option - first]
            if bottom == top:
                start = _push(scratch.cost[0], scratch.loss[0], start, cost, loss)
                continue
            high = low
            while high < top and hulls.opened_by[high] == option:
                cost += hulls.least_cost[high]
                loss += hulls.least_loss[high]
                high += 1
            start = _unite(hulls, low, high, cost, loss, scratch, side, start)
            side, low = 1 - side, high
        _stack(hulls, bottom, tree.opened_by[choice], scratch.cost[side][start:], scratch.loss[side][start:])
        top = bottom + 1
    return top


@dataclass(frozen=True)
class Curve:
    """Points of rising cost and falling loss, each a plan that no other beats on both."""

    cost: Floats
    loss: Floats
    slope: Floats  # the gain per unit of cost from each point to the next

    def step_to_loss(self, loss: float) -> int:
        """The step during which the loss falls to this."""
        return min(max(int(np.searchsorted(-self.loss, -loss)) - 1, 0), self.slope.size - 1)

    def step_to_cost(self, cost: float) -> int:
        """The step during which this much has been spent."""
        return min(max(int(np.searchsorted(self.cost, cost, "right")) - 1, 0), self.slope.size - 1)


Steps = tuple[Floats, Floats, float, float]  # costs, gains, the least cost and the least loss


def hull_steps(tree: Tree, weights: Floats) -> Steps:
    choices, room = tree.cell.size + 1, tree.level.size + 2
    hulls = _Hulls(
        np.zeros(choices, np.int64), np.empty(choices, np.int64), *np.empty((2, choices)), *np.empty((2, room))
    )
    points = np.diff(np.append(tree.first[:-1][tree.opened_by < 0], tree.level.size)).max() + 2
    slope, (cost, loss) = np.empty(points), np.empty((2, 3, points))
    bucket, order = np.empty(4 * points, np.int64), np.empty(points, np.int64)
    scratch = _Scratch(slope, slope.view(np.int64), bucket, order, cost, loss)
    roots = _hulls(tree, weights, hulls, scratch)
    steps = hulls.first[roots]
    least_cost, least_loss = hulls.least_cost[:roots].sum(), hulls.least_loss[:roots].sum()
    return hulls.step_cost[:steps].copy(), hulls.step_gain[:steps].copy(), least_cost, least_loss


def cost_curve(catalogue: Catalogue, weights: Floats) -> Curve:
    """The curve of cost against the loss `weights @ totals`, whose weight on cost is ignored."""
    return curve_of(catalogue.each(lambda tree: hull_steps(tree, weights)))


def curve_of(blocks: Iterable[Steps]) -> Curve:
    costs, gains, least_cost, least_loss = zip(*blocks, strict=True)
    cost, gain = np.concatenate(costs), np.concatenate(gains)
    slope = gain / cost
    order = np.argsort(-slope)
    return Curve(
        cost=np.cumsum(np.concatenate([[sum(least_cost)], cost[order]])),
        loss=np.cumsum(np.concatenate([[sum(least_loss)], gain[order[::-1]]]))[::-1],
        slope=slope[order],
    )
