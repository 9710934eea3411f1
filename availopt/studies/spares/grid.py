"""The item columns of a spares study by item and site, with `item_sites` laid over `items`."""

from typing import Any

import numpy as np

from availopt.models._arrays import Flags, Floats
from availopt.studies.faults import Log, some
from availopt.studies.tables.table import Table


class Grid:
    def __init__(self, items: Table, sites: Table, item_sites: Table, log: Log) -> None:
        self.items, self.sites, self.item_sites, self.log = items, sites, item_sites, log
        self.shape = len(items), len(sites)
        item_rows, site_rows = items.index("item", log), sites.index("site", log)
        self.item_parent = np.array(items.parents("item", item_rows, log), np.int64)
        self.site_parent = np.array(sites.parents("site", site_rows, log), np.int64)
        self.is_top: Flags = self.site_parent < 0
        self.is_leaf: Flags = ~np.isin(np.arange(len(sites)), self.site_parent)
        self.is_inner: Flags = items.filled("parent")[:, None]
        self._row = np.full(self.shape, -1)  # of item_sites
        known = (
            item_sites.references("item", item_rows, "item", log),
            item_sites.references("site", site_rows, "site", log),
        )
        for row, (item, site) in enumerate(zip(*known, strict=True)):
            if item < 0 or site < 0:
                continue
            if (first := self._row[item, site]) >= 0:
                problem = f"this item and site are a duplicate of row {item_sites.row_numbers[first]}; merge the two."
                log.fault(item_sites.place(row, "site"), problem)
            self._row[item, site] = row

    def differs(self, column: str) -> Flags:
        """Where `item_sites` gives a value."""
        return np.append(self.item_sites.filled(column), False).take(self._row)

    def filled(self, column: str) -> Flags:
        return self.differs(column) | self.items.filled(column)[:, None]

    def spread(self, column: str, by_item: Any, by_row: Any) -> Any:
        """Values from `items` at every site, with those from `item_sites` where it gives the column."""
        return np.where(self.differs(column), np.append(by_row, 0).astype(by_item.dtype)[self._row], by_item[:, None])

    def numbers(self, column: str, default: float) -> Floats:
        values: Floats = self.spread(
            column, self.items.numbers(column, default), self.item_sites.numbers(column, default)
        )
        return values

    def fault(self, where: Flags, column: str, problem: str) -> None:
        """One fault for each row that gives rise to it."""
        if not where.any():
            return
        differs = self.differs(column)
        for item in np.flatnonzero((where & ~differs).any(1)).tolist():
            self.log.fault(self.items.place(item, column), problem)
        for row in np.sort(self._row[where & differs]).tolist():
            self.log.fault(self.item_sites.place(row, column), problem)

    def warn(self, where: Flags, text: str) -> None:
        """One warning for all the items concerned, which take the place of {}."""
        if (items := np.flatnonzero(where.any(1) if where.ndim > 1 else where)).size:
            self.log.warn(text.format(some([self.items["item"][item] for item in items])))

    def warn_sites(self, where: Flags, text: str) -> None:
        if where.any():
            self.log.warn(text.format(some([self.sites["site"][site] for site in np.flatnonzero(where)])))
