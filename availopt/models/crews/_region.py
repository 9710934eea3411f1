"""A region's units and candidate sites, and one replication of it under a layout of crews."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.special import bdtr

from availopt.models._arrays import Floats, Indices, Ints
from availopt.models._calendar import calendar
from availopt.models._distribution import Distribution
from availopt.models._history import NOWHERE, recorded
from availopt.models._random import Laws, alias_table, laws_of
from availopt.models._records import Records, copy_of
from availopt.models.crews import _loop
from availopt.models.crews._loop import Rules
from availopt.models.crews._queue import Queue, finite_queue
from availopt.models.crews._travel import Travel
from availopt.models.crews._trips import Ways


class Posting(NamedTuple):
    """A layout as the event loop reads it."""

    order: Indices
    near: Floats
    homeward: Indices
    crews: Records
    sites: Records
    travel_time: float  # from the nearest site, for the mean failure


class Replication(NamedTuple):
    down: Floats  # the mean number of units down, by period
    downtime: Floats  # by row of units
    sites: Records  # the open ones
    tally: Any
    outages: int


class _Fleet(NamedTuple):
    units: Records
    laws: Laws
    means: Floats  # of the laws
    sources: Floats
    rate: float  # of the exponential lives
    scheduled: int  # units with other lives


@dataclass(frozen=True)
class Region:
    """`place`, `count`, `life` and `repair` are by row of like units."""

    travel: Travel
    place: Ints
    count: Ints
    life: list[Distribution]
    repair: list[Distribution]
    max_down: int | None = None
    rules: Rules = field(default_factory=Rules)

    @cached_property
    def size(self) -> int:
        return int(self.count.sum())

    @cached_property
    def rates(self) -> Floats:
        """Of failures by row, with every unit up."""
        return np.asarray(self.count / np.array([life.mean for life in self.life]))

    @cached_property
    def failure_rate(self) -> float:
        return float(self.rates.sum())

    @cached_property
    def repair_time(self) -> float:
        return float(self.rates @ [repair.mean for repair in self.repair]) / self.failure_rate

    def queue(self, crews: int, travel_time: float) -> Queue:
        """The finite-population queue of so many average units."""
        return finite_queue(self.size, crews, self.size / self.failure_rate, self.repair_time + travel_time)

    def ceilings(self) -> tuple[float, float]:
        """Unit and system availability if every repair began at once."""
        repairs, most = np.array([repair.mean for repair in self.repair]), min(self.max_down or 0, self.size)
        down, chances = repairs / (repairs + self.count / self.rates), np.ones(1)
        for size, share in zip(self.count.tolist(), down.tolist(), strict=True):
            chances = np.convolve(chances, np.diff(bdtr(np.arange(min(size, most) + 1), size, share), prepend=0))[
                : most + 1
            ]
        return 1 - float(self.count @ down) / self.size, float(chances.sum())

    @cached_property
    def ways(self) -> Ways:
        return self.travel.ways(int(self.place.max()) + 1)

    @cached_property
    def _rows(self) -> Ints:
        return np.repeat(np.arange(self.count.size), self.count)

    @cached_property
    def _fleet(self) -> _Fleet:
        laws = {law: number for number, law in enumerate(dict.fromkeys(self.life + self.repair))}
        units, means = np.zeros(self.size, _loop.UNIT), np.array([law.mean for law in laws])
        life = np.array([laws[law] for law in self.life])[self._rows]
        is_chance = np.array([law.family == "exponential" for law in laws])[life]
        units["place"], units["life"] = self.place[self._rows], np.where(is_chance, -1, life)
        units["repair"], units["failed_at"] = np.array([laws[law] for law in self.repair])[self._rows], np.inf
        rates = np.where(is_chance, 1 / means[life], 0.0)
        return _Fleet(units, laws_of(laws), means, alias_table(rates), float(rates.sum()), int((~is_chance).sum()))

    def post(self, homes: Ints, crews: Ints, distances: Floats) -> Posting:
        """So many crews at each of some places, with their distances to the places that hold units."""
        order = np.argsort(distances.T, axis=1, kind="stable")
        near = np.ascontiguousarray(np.take_along_axis(distances.T, order, 1))
        team, sites = np.zeros(crews.sum(), _loop.CREW), np.zeros(homes.size, _loop.SITE)
        team["site"], team["home"], team["job"] = np.repeat(np.arange(homes.size), crews), np.repeat(homes, crews), -1
        sites["first"], sites["end"], sites["head"] = np.cumsum(crews) - crews, np.cumsum(crews), -1
        travel_time = float(self.rates @ near[self.place, 0]) * self.travel.pace / self.failure_rate
        return Posting(
            np.ascontiguousarray(order, np.int32), near, self.travel.homeward(homes), team, sites, travel_time
        )

    def replicate(
        self, posting: Posting, key: int, warm_up: float, horizon: float, periods: int = 1, outages: Records = NOWHERE
    ) -> Replication:
        """Units start up and crews at home. With no warm-up, units start new."""
        fleet, crews = self._fleet, posting.crews.size
        ends, areas = warm_up + np.linspace(0, horizon, periods + 1), np.zeros(periods + 1)
        s = _loop.State(
            ways=self.ways,
            rules=self.rules,
            laws=fleet.laws,
            order=posting.order,
            near=posting.near,
            homeward=posting.homeward,
            units=copy_of(fleet.units),
            crews=copy_of(posting.crews),
            sites=copy_of(posting.sites),
            home_at=np.zeros(crews),
            events=calendar(crews + fleet.scheduled),
            tally=np.zeros(1, _loop.TALLY),
            outages=outages,
            start=float(warm_up),
            end=float(ends[-1]),
        )
        max_down = self.size if self.max_down is None else self.max_down
        down_time = self.repair_time + posting.travel_time
        logged = _loop.replicate(
            s, np.uint64(key), fleet.sources, fleet.rate, fleet.means, down_time, max_down, ends, areas
        )
        downtime = np.bincount(self._rows, s.units["downtime"], self.count.size)
        return Replication(areas[1:] / np.diff(ends), np.asarray(downtime, np.float64), s.sites, s.tally[0], logged)

    def history(self, posting: Posting, key: int, horizon: float) -> Records:
        return recorded(
            lambda log: self.replicate(posting, key, 0.0, horizon, outages=log).outages, self.failure_rate * horizon
        )
