"""Improving an allocation under any model: slots are added, removed and exchanged, in ever smaller steps.

Each buffer's slopes predict every exchange, so only the most promising are worked out.
"""

from collections.abc import Iterator
from itertools import islice, product

import numpy as np

from availopt.models._arrays import Floats, Ints, quotient
from availopt.optimize.buffers.problem import COST, THROUGHPUT, Goal, Scores
from availopt.optimize.solver import Effort

_TRIES, _MOVES_A_BUFFER, _WIDEST, _NEIGHBOURS = 7, 12, 8, 750


class Slopes:
    """By direction (up, down), buffer and measure: the change for each slot of a step."""

    def __init__(self, scores: Scores, buffers: Ints, step: int) -> None:
        self.scores, self.step, self.change = scores, step, np.zeros((2, buffers.size, 5))
        self.refresh(buffers, np.arange(buffers.size))

    def refresh(self, buffers: Ints, places: Ints) -> None:
        sizing = self.scores.sizing
        for place, side in product(places, (0, 1)):
            other = buffers.copy()
            other[place] = min(max(other[place] + (1 - 2 * side) * self.step, sizing.fewest[place]), sizing.most[place])
            self.change[side, place] = (self.scores(other) - self.scores(buffers)) / max(
                abs(other[place] - buffers[place]), 1
            )

    def _amounts(self) -> Floats:
        """By option, the slots to add at i and to take from j: alike, or keeping throughput, or keeping cost."""
        (up, down), step = np.abs(self.change), self.step
        alike = np.full((len(up),) * 2, float(step))
        options = [(alike, alike), (np.diag(alike[0]), 0 * alike), (0 * alike, np.diag(alike[0]))]
        for measure, few, many in (THROUGHPUT, np.floor, np.ceil), (COST, np.ceil, np.floor):
            gained, lost = up[:, None, measure], down[:, measure]
            options += [(alike, few(step * quotient(gained, lost, 1))), (many(step * quotient(lost, gained, 1)), alike)]
        return np.minimum(options, _WIDEST * step)

    def moves(self, goal: Goal, buffers: Ints) -> Iterator[tuple[tuple[float, ...], Ints]]:
        """Neighbours with predicted ranks. The sorts of move take turns, as bold ones promise most and fail most."""
        sizing, amounts = self.scores.sizing, self._amounts()
        added, taken = (
            np.minimum(amounts[:, 0], (sizing.most - buffers)[:, None]),
            np.minimum(amounts[:, 1], buffers - sizing.fewest),
        )
        option, to, source = np.nonzero(
            (added + taken > 0) & ((added * taken == 0) | ~np.eye(buffers.size, dtype=bool))
        )
        added, taken, seen = added[option, to, source], taken[option, to, source], set[bytes]()
        ranks = goal.ranks(
            self.scores(buffers) + added[:, None] * self.change[0, to] + taken[:, None] * self.change[1, source]
        )
        order = np.lexsort(ranks[::-1])
        turn = (np.cumsum(option[order, None] == np.arange(len(amounts)), 0))[np.arange(order.size), option[order]]
        for at in order[np.argsort(turn, kind="stable")]:
            other = buffers.copy()
            other[to[at]] += added[at]
            other[source[at]] -= taken[at]
            if other.tobytes() not in seen:
                seen.add(other.tobytes())
                yield tuple(ranks[:, at].tolist()), other


def _better(slopes: Slopes, goal: Goal, buffers: Ints, tries: int) -> Ints | None:
    rank = goal.rank(slopes.scores(buffers))
    hopeful = (other for predicted, other in islice(slopes.moves(goal, buffers), 4 * tries) if predicted < rank)
    return next((other for other in islice(hopeful, tries) if goal.rank(slopes.scores(other)) < rank), None)


def climbed(scores: Scores, goal: Goal, buffers: Ints, step: int, effort: Effort) -> Ints:
    while step and effort.seconds_left:
        effort.note(buffers)
        slopes, is_fresh = Slopes(scores, buffers, step), True
        for _ in range(_MOVES_A_BUFFER * (buffers.size + 2)):
            if (other := _better(slopes, goal, buffers, _TRIES * (3 if is_fresh else 1))) is None and is_fresh:
                step //= 2
                break
            is_fresh, before = other is None, buffers
            buffers = buffers if other is None else other
            if not effort.seconds_left:
                break
            slopes.refresh(buffers, np.flatnonzero((buffers != before) | is_fresh))
        else:
            step *= 2
    return buffers


def along(scores: Scores, goal: Goal, weights: Floats | Ints, slots: int) -> Ints:
    """The best allocation of one shape, from a guess at its size."""
    sizing, step, is_growing = scores.sizing, max(slots // 50, 1), True
    best = sizing.shaped(weights, slots)
    while step:
        others = (sizing.shaped(weights, int(best.sum()) + change) for change in (step, -step))
        other = next((each for each in others if goal.rank(scores(each)) < goal.rank(scores(best))), None)
        is_growing &= other is not None
        step, best = step * 2 if is_growing else step // 2 if other is None else step, best if other is None else other
    return best


def _polished(scores: Scores, goal: Goal, buffers: Ints, effort: Effort) -> Ints:
    """A short line can afford to try everything nearby."""
    sizing, reach = scores.sizing, min(int((_NEIGHBOURS ** (1 / buffers.size) - 1) / 2), 3)
    offsets = np.array(list(product(range(-reach, reach + 1), repeat=buffers.size)))
    while effort.seconds_left:
        nearby = np.unique(np.clip(buffers + offsets, sizing.fewest, sizing.most), axis=0)
        best = nearby[np.lexsort(goal.ranks(np.array([scores(each) for each in nearby]))[::-1])[0]]
        if goal.rank(scores(best)) >= goal.rank(scores(buffers)):
            break
        buffers = best
    return buffers


def proposed(scores: Scores, goal: Goal, effort: Effort) -> Ints:
    """From nothing, for a model that is quick."""
    even = along(scores, goal, np.ones(scores.sizing.most.size), int(scores.sizing.fewest.sum()))
    return _polished(scores, goal, climbed(scores, goal, even, max(int(np.median(even)) // 3, 1), effort), effort)
