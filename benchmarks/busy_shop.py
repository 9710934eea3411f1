"""Small studies whose truth is known: items that share one M/M/c shop, whose channels may be priced.

With like repair times the number in the shop is that of the M/M/c queue, and each item has a binomial share of it.
"""

from functools import cache

import numpy as np
from scipy import stats

import availopt

REPAIR_TIME, MOST = 5.0, 16
COUNTS = np.arange(250)


class Case:
    def __init__(self, number):
        rng = np.random.default_rng(number)
        items, self.is_priced = int(rng.integers(3, 6)), number % 2 == 1
        channels = int(rng.integers(2, 5))
        self.load = channels * rng.uniform(0.55, 0.75)
        self.rates = rng.dirichlet(np.full(items, 4.0)) * self.load / REPAIR_TIME
        self.prices = np.ceil(rng.lognormal(7.5, 0.8, items) / 50) * 50
        self.channel_cost = float(np.ceil(rng.uniform(0.3, 1.5) * self.prices.mean())) * self.is_priced
        self.channels = range(int(self.load) + 1, channels + 4) if self.is_priced else [channels]
        self.limit = float(rng.uniform(0.15, 0.5))
        self.curves = cache(self.curves)

    def study(self, stock=None, **keys):
        items = [
            {"item": f"P{i}", "unit_cost": price, "demand_rate": rate, "repair_time": REPAIR_TIME}
            | ({} if stock is None else {"stock": stock[i]})
            for i, (price, rate) in enumerate(zip(self.prices, self.rates, strict=True))
        ]
        shop = {"site": "shop", "repair_capacity": self.channels[0]}
        if self.is_priced:
            shop = {"site": "shop", "channel_cost": self.channel_cost, "max_capacity": self.channels[-1]}
        goal = {"goal": {"minimize": "cost", "at_most": {"backorders": self.limit}}} if stock is None else {}
        return availopt.Study(kind="spares", time_unit="day", items=items, sites=[shop], **goal, **keys)

    def pipelines(self, channels):
        in_shop = np.cumprod(np.append(1.0, self.load / np.minimum(COUNTS[1:], channels)))
        shares = self.rates / self.rates.sum()
        return np.array([stats.binom.pmf(COUNTS[:, None], COUNTS, share) @ in_shop / in_shop.sum() for share in shares])

    def curves(self, channels):
        """Backorders by item and stock."""
        return self.pipelines(channels) @ np.maximum(COUNTS[:, None] - np.arange(len(COUNTS)), 0)

    def backorders(self, stock, channels):
        return self.curves(channels)[np.arange(len(stock)), stock].sum()

    def fill_rate(self, stock, channels):
        filled = [pipeline[:level].sum() for pipeline, level in zip(self.pipelines(channels), stock, strict=True)]
        return np.average(filled, weights=self.rates)

    def least_cost(self, limit):
        """By enumeration."""
        best = np.inf
        for channels in self.channels:
            cost, owed = np.array([channels * self.channel_cost]), np.zeros(1)
            for price, curve in zip(self.prices, self.curves(channels), strict=True):
                cost, owed = (
                    np.add.outer(cost, price * np.arange(MOST)).ravel(),
                    np.add.outer(owed, curve[:MOST]).ravel(),
                )
                cost, owed = cost[owed <= limit], owed[owed <= limit]
            best = min(best, cost.min(initial=np.inf))
        return best
