"""A fleet as a Markov chain. A state is how many units are being admitted, and how many are at the shop."""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy.special import bdtr, gammaln, xlog1py, xlogy

from availopt.models._arrays import Floats, Ints
from availopt.models._markov import Transition
from availopt.models.crews import finite_queue
from availopt.models.fleets._fleet import Fleet, Stage


class Steady(NamedTuple):
    available: float
    waiting: float
    in_repair: float
    below: float  # the chance of fewer than are required


def _at_shop(stage: Stage) -> tuple[Floats, float]:
    """In product form: the chances of each number at the shop, and that a unit which is not there is up."""
    away = stage.mtbf.mean + stage.admission_time
    queue = finite_queue(round(stage.units), max(round(stage.repair_capacity), 1), away, stage.repair_time.mean)
    return queue.down, stage.mtbf.mean / away


def steady(stage: Stage, required: float) -> Steady:
    chances, up = _at_shop(stage)
    shop = np.flatnonzero(chances)
    away, busy, chances = chances.size - 1 - shop, np.minimum(shop, stage.repair_capacity), chances[shop]
    short = math.ceil(required) - 1
    below = chances @ np.where(away <= short, 1.0, bdtr(np.minimum(max(short, 0), away), away, up) * (short >= 0))
    return Steady(
        float(chances @ away * up),
        float(chances @ (away * (1 - up) + shop - busy)),
        float(chances @ busy),
        min(float(below), 1.0),
    )


def steady_chances(stage: Stage) -> Floats:
    """Of each number of units up."""
    chances, up = _at_shop(stage)
    if up == 1:
        return chances[::-1]
    found = np.zeros(chances.size)
    for shop in np.flatnonzero(chances > 1e-13).tolist():
        away = chances.size - 1 - shop
        reach = 9 * math.sqrt(away * up * (1 - up)) + 20
        counts = np.arange(max(int(away * up - reach), 0), min(int(away * up + reach), away) + 1)
        ways = gammaln(away + 1) - gammaln(counts + 1) - gammaln(away - counts + 1)
        found[counts] += chances[shop] * np.exp(ways + xlogy(counts, up) + xlog1py(away - counts, -up))
    return found


def time_to_shortfall(fleet: Fleet) -> float:
    """The mean, with no admission stage and no changes. Each term is the time from n down to n + 1."""
    stage, step, total = fleet.stages[0], 0.0, 0.0
    for down in range(round(stage.units - fleet.required) + 1 if fleet.required else 0):
        step = (
            (1 + step * min(down, stage.repair_capacity) / stage.repair_time.mean)
            * stage.mtbf.mean
            / (stage.units - down)
        )
        total += step * (down >= fleet.waiting + fleet.in_repair)
    return total if fleet.required else math.inf


class Moment(NamedTuple):
    """Arrays by state at the end of a period, and means of totals over it."""

    chances: Floats
    up: Ints
    in_repair: Ints
    up_time: float  # in units × time; with `stop_below`, the time without a shortfall
    time_below: float
    breaches: float


class Chain:
    def __init__(self, fleet: Fleet) -> None:
        self.fleet, self.size = fleet, round(fleet.stages[-1].units)
        self.admits = any(stage.admission_time for stage in fleet.stages)
        self.states = (self.size + 1) * (self.size + 2) // 2 if self.admits else self.size + 1
        self._transition = lru_cache(32)(self._transition_for)

    def _index(self, admitted: Any, shop: Any) -> Any:
        down = admitted + shop
        return down * (down + 1) // 2 + admitted if self.admits else down

    def parts(self) -> tuple[Ints, Ints]:
        """By state, the units being admitted and those at the shop."""
        down, admitted = (
            np.tril_indices(self.size + 1)
            if self.admits
            else (np.arange(self.size + 1), np.zeros(self.size + 1, np.int64))
        )
        return admitted, down - admitted

    def fastest(self, stage: Stage) -> float:
        admission = stage.units / stage.admission_time if stage.admission_time else 0.0
        return (
            max(stage.units / stage.mtbf.mean, admission)
            + min(stage.repair_capacity, stage.units) / stage.repair_time.mean
        )

    def work(self, horizon: float) -> float:
        """What following it over a horizon costs."""
        if self.states <= Transition.DENSE:
            return 0.0
        # It is followed only until it settles, but the chance of no shortfall may never.
        return self.states * horizon * max(map(self.fastest, self.fleet.stages))

    def rates(self, stage: Stage, stop_below: float = 0.0) -> Any:
        """From state to state. It stays in a state with fewer than `stop_below` up."""
        from scipy.sparse import csr_array

        (admitted, shop), delays = self.parts(), int(stage.admission_time > 0)
        up = round(stage.units) - admitted - shop
        moves = [
            (delays, 1 - delays, np.maximum(up, 0) / stage.mtbf.mean),
            (-1, 1, admitted / (stage.admission_time or np.inf)),
            (0, -1, np.minimum(shop, round(stage.repair_capacity)) / stage.repair_time.mean),
        ]
        sources = [np.flatnonzero((rate > 0) & (up >= stop_below)) for _, _, rate in moves]
        targets = [
            self._index(admitted[at] + first, shop[at] + second)
            for at, (first, second, _) in zip(sources, moves, strict=True)
        ]
        values = np.concatenate([rate[at] for at, (_, _, rate) in zip(sources, moves, strict=True)])
        return csr_array((values, (np.concatenate(sources), np.concatenate(targets))), shape=(self.states,) * 2)

    def _transition_for(self, stage: Stage, stop_below: float, length: float) -> Transition:
        return Transition(self.rates(stage, stop_below), length)

    def start(self) -> Floats:
        return np.asarray(
            np.eye(1, self.states, self._index(round(self.fleet.waiting), round(self.fleet.in_repair)))[0]
        )

    def follow(self, times: Floats, stop_below: float = 0.0) -> Iterator[Moment]:
        """With `stop_below`, the chances are of states reached without ever having had fewer up."""
        (admitted, shop), stages, required = self.parts(), self.fleet.stages, self.fleet.required
        chances, now = self.start(), 0.0
        breaches = float(chances @ (round(stages[0].units) - admitted - shop < required))
        for time in times.tolist():
            up_time = time_below = 0.0
            while True:
                stage = [each for each in stages if each.time <= now][-1]
                up = round(stage.units) - admitted - shop
                if self.admits and not stage.admission_time:
                    chances = np.asarray(np.bincount(self._index(0, admitted + shop), chances, self.states), np.float64)
                chances = chances * (up >= stop_below)
                if now >= time:
                    break
                end = min([time, *(each.time for each in stages if each.time > now)])
                chances, spent = self._transition(stage, stop_below, float(f"{end - now:.14g}")).after(chances)
                chances, spent, now = chances * (up >= stop_below), spent * (up >= stop_below), end
                up_time, time_below = (
                    up_time + float(spent.sum() if stop_below else spent @ up),
                    time_below + float(spent @ (up < required)),
                )
                breaches += spent @ (up == math.ceil(required)) * math.ceil(required) / stage.mtbf.mean
            yield Moment(
                chances,
                up,
                np.minimum(shop, round(stage.repair_capacity)),
                float(up_time),
                float(time_below),
                float(breaches),
            )
            breaches = 0.0
