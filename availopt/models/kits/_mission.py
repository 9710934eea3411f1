"""A whole kit over its mission: every item's availability at a common set of times."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from availopt.models._arrays import Floats, Ints
from availopt.models.kits._item import Item, mission_times


@dataclass(frozen=True)
class Mission:
    items: list[Item]
    times: Floats  # rising, from 0 to the end
    weights: Floats  # for a mean over the mission
    tables: list[Floats]  # for each item, by time and stock

    @classmethod
    def of(cls, items: list[Item], length: float) -> Self:
        return cls._at_times(items, *mission_times(items, length))

    @classmethod
    def _at_times(cls, items: list[Item], times: Floats, weights: Floats) -> Self:
        distinct = {item: item.availabilities(times) for item in set(items)}
        return cls(items, times, weights, [distinct[item] for item in items])

    def by_item(self, stock: Ints) -> Floats:
        """By item and time."""
        return np.array([table[:, min(n, table.shape[1] - 1)] for table, n in zip(self.tables, stock, strict=True)])

    def path(self, stock: Ints) -> Floats:
        return np.asarray(self.by_item(stock).prod(0))

    def measures(self, stock: Ints) -> dict[str, float]:
        path = self.path(stock)
        return {"end": float(path[-1]), "mean": min(float(path @ self.weights), 1.0), "minimum": float(path.min())}

    def lattice_error(self, stock: Ints) -> float:
        """How far the availability at the end moves on a lattice half as fine."""
        coarse = [item.availability(self.times[-1:], n, 0.5)[0] for item, n in zip(self.items, stock, strict=True)]
        return float(abs(np.prod(coarse) - self.path(stock)[-1]))

    def around_dip(self, stock: Ints) -> Self:
        """With more times around this kit's lowest point, unless that is the end or is known closely already."""
        path = self.path(stock)
        worst = int(path.argmin())
        if path[worst] >= path[-1] - 1e-9 or path[worst] == 0 or path[worst - 1 : worst + 2].max() < path[worst] + 1e-7:
            return self
        extra = np.setdiff1d(np.linspace(self.times[worst - 1], self.times[worst + 1], 200), self.times)
        places = np.searchsorted(self.times, extra)
        return self._at_times(self.items, np.insert(self.times, places, extra), np.insert(self.weights, places, 0.0))
