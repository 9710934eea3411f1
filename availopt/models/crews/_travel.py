"""The five ways to travel between numbered places. The places that hold units come first."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from availopt.models._arrays import Floats, Indices, Ints
from availopt.models._distribution import Distribution
from availopt.models._random import laws_of
from availopt.models.crews._trips import GRID, MATRIX, ROADS, SPHERE, STRAIGHT, Ways

EARTH_RADIUS = 6371.0088  # km
_BLOCK = 2_000_000  # pairs worked on at once
_NO_ROWS = np.zeros((0, 2), np.int32)


def blocks(rows: int, width: int) -> Iterator[slice]:
    step = max(_BLOCK // max(width, 1), 1)
    return (slice(start, min(start + step, rows)) for start in range(0, rows, step))


@dataclass(frozen=True, kw_only=True)
class Travel(ABC):
    """Roads and matrices know only times, so their distance is the mean time."""

    pace: float = 1.0  # mean time per distance
    variation: float = 0.0  # of a trip's time, as a standard deviation over the mean

    @abstractmethod
    def distances(self, origins: Ints, destinations: Ints) -> Floats:
        """By origin and destination; infinite where there is no way."""

    @abstractmethod
    def ways(self, unit_places: int) -> Ways: ...

    def homeward(self, homes: Ints) -> Indices:
        """By home and node, the first link of the way there."""
        return _NO_ROWS

    def _ways(self, kind: int, times: Sequence[Distribution] = (), **parts: Any) -> Ways:
        spread = self.variation > 1e-9
        factor = Distribution("gamma", (1.0, self.variation**-2)) if spread else Distribution("fixed", (1.0,))
        arrays = np.zeros((0, 3)), np.zeros((0, 0), np.float32), _NO_ROWS, _NO_ROWS
        return Ways(kind, float(self.pace), 0.0, False, *arrays, laws_of([factor, *times]))._replace(**parts)


@dataclass(frozen=True, kw_only=True)
class Straight(Travel):
    points: Floats  # by place, two or three coordinates
    detour: float = 1.0

    def _sum(self, origins: Ints, destinations: Ints, of: np.ufunc) -> Floats:
        total = np.zeros((origins.size, destinations.size))
        for rows in blocks(*total.shape):
            for axis in self.points.T:
                total[rows] += of(axis[origins[rows], None] - axis[destinations])
        return total

    def _padded(self, scale: float) -> Floats:
        return np.ascontiguousarray(np.pad(self.points * scale, ((0, 0), (0, 3 - self.points.shape[1]))))

    def distances(self, origins: Ints, destinations: Ints) -> Floats:
        total = self._sum(origins, destinations, np.square)
        return np.multiply(np.sqrt(total, out=total), self.detour, out=total)

    def ways(self, unit_places: int) -> Ways:
        return self._ways(STRAIGHT, points=self._padded(self.detour))


@dataclass(frozen=True, kw_only=True)
class Grid(Straight):
    link_time: Distribution

    def distances(self, origins: Ints, destinations: Ints) -> Floats:
        return self._sum(origins, destinations, np.abs)

    def ways(self, unit_places: int) -> Ways:
        is_poisson = self.link_time.family == "exponential"
        return self._ways(GRID, [self.link_time], points=self._padded(1.0), is_poisson=is_poisson)


@dataclass(frozen=True, kw_only=True)
class GreatCircle(Straight):
    """Its points are from `on_sphere`, and its distances in km."""

    def distances(self, origins: Ints, destinations: Ints) -> Floats:
        total = self._sum(origins, destinations, np.square)
        for rows in blocks(*total.shape):
            total[rows] = 2 * EARTH_RADIUS * self.detour * np.arcsin(np.minimum(np.sqrt(total[rows]) / 2, 1))
        return total

    def ways(self, unit_places: int) -> Ways:
        return self._ways(SPHERE, points=self._padded(1.0), radius=EARTH_RADIUS * self.detour)


def on_sphere(latitude_longitude: Floats) -> Floats:
    north, east = np.radians(latitude_longitude).T
    return np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])


@dataclass(frozen=True, kw_only=True)
class _Listed(Travel):
    """Directed pairs, each listed once, in order of origin and then of destination."""

    size: int
    origin: Ints
    destination: Ints
    law: Ints  # into `times`
    times: list[Distribution]

    @cached_property
    def means(self) -> Floats:
        return np.array([time.mean for time in self.times]).take(self.law)

    @property
    def is_random(self) -> bool:
        return any(time.family != "fixed" for time in self.times)

    @cached_property
    def _codes(self) -> Ints:
        return self.origin * self.size + self.destination

    def _pairs(self, origins: Ints, destinations: Ints) -> Indices:
        """The number of each pair, or -1."""
        wanted = origins * self.size + destinations
        found = np.minimum(np.searchsorted(self._codes, wanted), self._codes.size - 1)
        return np.where(self._codes[found] == wanted, found, -1).astype(np.int32)


@dataclass(frozen=True, kw_only=True)
class Matrix(_Listed):
    def distances(self, origins: Ints, destinations: Ints) -> Floats:
        found, means = np.empty((origins.size, destinations.size)), np.append(self.means, np.inf)
        for rows in blocks(*found.shape):
            found[rows] = means[self._pairs(origins[rows, None], destinations)]
        return found

    def ways(self, unit_places: int) -> Ways:
        table, laws = np.full((self.size, self.size), np.inf, np.float32), _NO_ROWS
        table[self.destination, self.origin] = self.means
        if self.is_random:
            laws = np.zeros(table.shape, np.int32)
            laws[self.destination, self.origin] = self.law + 1
        return self._ways(MATRIX, self.times if self.is_random else (), table=table, by_pair=laws)


@dataclass(frozen=True, kw_only=True)
class Roads(_Listed):
    """A crew takes the route that is quickest on average."""

    _homeward: dict[int, Indices] = field(default_factory=dict)

    @cached_property
    def graph(self) -> Any:
        from scipy.sparse import csr_array

        ends = self.origin.astype(np.int32), self.destination.astype(np.int32)
        return csr_array((self.means, ends), shape=(self.size, self.size))

    def distances(self, origins: Ints, destinations: Ints) -> Floats:
        from scipy.sparse.csgraph import dijkstra

        found = np.empty((origins.size, destinations.size))
        for rows in blocks(origins.size, self.size):
            found[rows] = dijkstra(self.graph, indices=origins[rows])[:, destinations]
        return found

    def _towards(self, places: Ints, with_links: bool) -> tuple[Floats, Indices]:
        from scipy.sparse.csgraph import dijkstra

        times, following = dijkstra(self.graph.T, indices=places, return_predecessors=True)
        if not with_links:
            return times, _NO_ROWS
        return times, np.where(following < 0, np.int32(-1), self._pairs(np.arange(self.size), following))

    def homeward(self, homes: Ints) -> Indices:
        for home in homes.tolist():
            if home not in self._homeward:
                self._homeward[home] = self._towards(np.array([home]), True)[1][0]
        return np.array([self._homeward[home] for home in homes.tolist()])

    def ways(self, unit_places: int) -> Ways:
        table, is_random = np.empty((unit_places, self.size), np.float32), self.is_random
        onward = np.empty(table.shape, np.int32) if is_random else _NO_ROWS
        for rows in blocks(*table.shape):
            table[rows], links = self._towards(np.arange(unit_places)[rows], is_random)
            if is_random:
                onward[rows] = links
        links = np.column_stack([self.destination, self.law + 1]).astype(np.int32)
        return self._ways(ROADS, self.times, table=table, by_pair=onward, links=links)
