"""The best allocation under an exact model, by branch and bound on boxes of allocations.

A larger buffer never lowers throughput, and no part of a line is slower on its own than the whole. So nothing in a box
has more throughput than any part of the line has at the box's top corner, or fewer slots than its bottom corner.
"""

import heapq
import logging
import math
from itertools import count
from typing import NamedTuple

import numpy as np

from availopt.models._arrays import Floats, Ints, quotient
from availopt.models.lines._exact import exact, work_of
from availopt.optimize.buffers.problem import COST, PROFIT, SLOTS, Goal, Scores, Sizing
from availopt.optimize.solver import Effort

logger = logging.getLogger(__name__)
_WORK, _BOXES, _CORNER = 4e6, 20_000, 2.5


def exact_scores(sizing: Sizing, most_work: float) -> Scores:
    def model(buffers: Ints) -> tuple[float, Floats]:
        found = exact(sizing.line, buffers, most_work)
        return found.throughput, found.levels

    return Scores(sizing, model)


class _Box(NamedTuple):
    rank: tuple[float, ...]  # at best
    number: int
    low: Ints
    high: Ints
    ceiling: float  # on throughput


class _Proof:
    def __init__(self, scores: Scores, goal: Goal, best: Ints) -> None:
        self.scores, self.sizing, self.goal, self.best = scores, scores.sizing, goal, best
        self.rank, self.numbers, line = goal.rank(scores(best)), count(), scores.sizing.line
        self.dearest = max(_CORNER * work_of(line, best), 5000)
        self.parts = {
            (first, size): line.part(first, first + size + 1)
            for size in range(1, best.size + 1)
            for first in range(best.size - size + 1)
        }
        self.known: dict[tuple[int, int], list[tuple[Ints, float]]] = {part: [] for part in self.parts}
        # Where a proof is out of reach, a little work still gives a bound.
        rivals = math.comb(int((best - self.sizing.fewest).sum()) + best.size - 1, best.size - 1)
        self.work = _WORK if min(rivals, 10**30) * work_of(line, best) < 30 * _WORK else _WORK / 20

    def _at_best(self, low: Ints, ceiling: float) -> Floats:
        """A lone buffer's level rises with its size. Of others nothing is known."""
        levels = self.scores(low)[-1:] if low.size == 1 else np.zeros(low.size)
        return self.sizing.measures(low, ceiling, levels)

    def box(self, low: Ints, high: Ints, ceiling: float) -> _Box:
        at_best, limits = self._at_best(low, ceiling), self.goal.limits.copy()
        if not any(self.rank[:2]):
            limits[self.goal.objective] = self.scores(self.best)[self.goal.objective]
        for measure in (SLOTS, COST, PROFIT) if not any(self.rank[:2]) else (SLOTS, COST) if not self.rank[0] else ():
            prices = np.ones(low.size) if measure == SLOTS else self.sizing.slot_cost
            room = quotient(np.array(max(limits[measure] - at_best[measure], 0)), prices, np.inf)
            high = np.minimum(high, low + np.floor(room + 1e-6)).astype(np.int64)
        return _Box(self.goal.rank(at_best), next(self.numbers), low, high, ceiling)

    def _ceiling(self, part: tuple[int, int], high: Ints) -> float:
        line, buffers = self.parts[part], high[part[0] : sum(part)]
        if (work := work_of(line, buffers)) > self.dearest:
            return np.inf
        self.work -= work
        rate = -self.scores(buffers)[0] if buffers.size == high.size else exact(line, buffers).throughput
        self.known[part].append((buffers, rate))
        return float(rate)

    def tightened(self, box: _Box) -> _Box:
        """Shorter parts of the line first, as they are far cheaper."""
        for part in self.parts:
            if box.rank >= self.rank:
                break
            buffers, seen = box.high[part[0] : sum(part)], self.known[part][-300:]
            ceiling = min((rate for corner, rate in seen if (corner >= buffers).all()), default=np.inf)
            box = self.box(box.low, box.high, min(box.ceiling, ceiling))
            is_useless = any((corner <= buffers).all() and rate >= box.ceiling for corner, rate in seen)
            if box.rank < self.rank and not is_useless:
                box = self.box(box.low, box.high, min(box.ceiling, self._ceiling(part, box.high)))
        return box

    def split(self, box: _Box) -> list[_Box]:
        if (box.low == box.high).all():
            self.work -= work_of(self.sizing.line, box.low)
            if (rank := self.goal.rank(self.scores(box.low))) < self.rank:
                self.best, self.rank = box.low, rank
            return []
        place = np.argmax((box.high - box.low) / (self.best + 4))
        lower, upper = box.high.copy(), box.low.copy()
        lower[place] = min((box.low[place] + box.high[place]) // 2, 2 * max(box.low[place], self.best[place]) + 2)
        upper[place] = lower[place] + 1
        return [self.box(box.low, lower, box.ceiling), self.box(upper, box.high, box.ceiling)]


def proved(scores: Scores, goal: Goal, start: Ints, effort: Effort) -> tuple[Ints, float]:
    """The best allocation found, and a bound on the objective: infinite if none meets the limits."""
    proof, sizing = _Proof(scores, goal, start), scores.sizing
    boxes = [proof.box(sizing.fewest, sizing.most, float(sizing.line.known_rates.min()))]
    for _ in range(_BOXES):
        if not boxes or boxes[0].rank >= proof.rank or proof.work < 0 or not effort.seconds_left:
            break
        if any(boxes[0].rank[:2]):  # nothing meets the limits, and the nearest needs no proof
            break
        logger.info("Proving the allocation: %d ranges left", len(boxes))
        box = heapq.heappop(boxes)
        if (box := proof.tightened(proof.box(box.low, box.high, box.ceiling))).rank < proof.rank:
            for half in proof.split(box):
                heapq.heappush(boxes, half)
    least = min([proof.rank, *(box.rank for box in boxes[:1])])
    return proof.best, np.inf if any(least[:2]) else least[2]
