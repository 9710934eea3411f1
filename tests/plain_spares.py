"""Spares from the textbook formulas, with SciPy's distributions and none of the package's code."""

from functools import cache
from itertools import product

import numpy as np
from scipy import stats

SIZE = 90
COUNTS = np.arange(SIZE)


def random_inputs(rng, site_parent, item_parent):
    """The arguments of a small Network."""
    items, sites = len(item_parent), len(site_parent)
    operates = np.array([site not in site_parent or rng.random() < 0.25 for site in range(sites)])
    is_top = np.array(item_parent)[:, None] < 0
    return {
        "site_parent": site_parent,
        "item_parent": item_parent,
        "demand_rate": rng.uniform(0.05, 0.5, (items, sites)) * operates * is_top,
        "systems": rng.integers(3, 12, sites) * operates,
        "quantity": rng.integers(1, 3, (items, 1)) * np.ones(sites),
        "transit_time": rng.uniform(0, 1.5, sites),
        "repair_time": rng.uniform(0.5, 2.5, (items, sites)),
        "local_repair_fraction": rng.choice([0, 0.3, 0.7], (items, sites)),
        "local_repair_time": rng.uniform(0, 1.5, (items, sites)),
        "condemn_fraction": rng.choice([0, 0.2], (items, sites)),
        "lead_time": rng.uniform(1, 4, (items, sites)),
        "parent_share": rng.uniform(0.2, 0.5, (items, sites)),
    }


class Plain:
    def __init__(self, inputs, method):
        self.__dict__.update(inputs)
        self.method = method
        self.items, self.sites = self.demand_rate.shape
        self.rate, self._pipeline, self.split = cache(self.rate), cache(self._pipeline), cache(self.split)
        self.sources, self.upstream = cache(self.sources), cache(self.upstream)

    def repaired(self, i, j):
        return 1 - self.condemn_fraction[i, j] if self.site_parent[j] < 0 else self.local_repair_fraction[i, j]

    def from_assembly(self, i, j):
        parent = self.item_parent[i]
        return 0 if parent < 0 else self.rate(parent, j) * self.repaired(parent, j) * self.parent_share[i, j]

    def rate(self, i, j):
        below = [k for k in range(self.sites) if self.site_parent[k] == j]
        sent = sum(self.rate(i, k) * (1 - self.repaired(i, k)) for k in below)
        return self.demand_rate[i, j] + self.from_assembly(i, j) + sent

    def sources(self, i, j):
        up = self.site_parent[j]
        found = [(c, j, self.from_assembly(c, j)) for c in range(self.items) if self.item_parent[c] == i]
        found += [(i, up, self.rate(i, j) * (1 - self.repaired(i, j)))] if up >= 0 else []
        return [(c, k, flow / self.rate(c, k)) for c, k, flow in found if flow > 0]

    def upstream(self, i, j):
        return sorted({cell for c, k, _ in self.sources(i, j) for cell in [(c, k), *self.upstream(c, k)]})

    def split(self, share):
        return stats.binom.pmf(COUNTS[:, None], COUNTS, min(share, 1))

    def pipeline(self, stock, i, j):
        return self._pipeline(i, j, tuple(stock[cell] for cell in self.upstream(i, j)))

    def _pipeline(self, i, j, levels):
        stock, r = dict(zip(self.upstream(i, j), levels, strict=True)), self.repaired(i, j)
        if self.site_parent[j] < 0:
            own = self.rate(i, j) * (r * self.repair_time[i, j] + (1 - r) * self.lead_time[i, j])
        else:
            own = self.rate(i, j) * (r * self.local_repair_time[i, j] + (1 - r) * self.transit_time[j])
        p = stats.poisson.pmf(COUNTS, own)
        for c, k, share in self.sources(i, j):
            owed = np.bincount(np.maximum(COUNTS - stock[c, k], 0), self.pipeline(stock, c, k), SIZE)
            p = np.convolve(p, self.split(share) @ owed)[:SIZE]
        mean = p @ COUNTS
        excess = p @ (COUNTS - mean) ** 2 - mean
        if self.method == "exact":
            return p
        if self.method == "metric" or excess < 1e-10:
            return stats.poisson.pmf(COUNTS, mean)
        return stats.nbinom.pmf(COUNTS, mean**2 / excess, mean / (mean + excess))

    def item_service(self, stock, i):
        """By site: the systems' backorders, their filled demand, and the item's factor of availability."""
        out = np.zeros((3, self.sites))
        out[2] = 1
        for j in np.flatnonzero(self.demand_rate[i]):
            p, z = self.pipeline(stock, i, j), self.quantity[i, j]
            out[0, j] = p @ np.maximum(COUNTS - stock[i, j], 0) * self.demand_rate[i, j] / self.rate(i, j)
            out[1, j] = p[: stock[i, j]].sum() * self.demand_rate[i, j]
            out[2, j] = max(1 - out[0, j] / (self.systems[j] * z), 0) ** z
        return out

    def every_plan(self, unit_cost, most):
        """The cost of every plan up to `most`, and each measure overall and at the operating sites."""
        cost, service = np.zeros(1), np.array([[0.0], [0.0], [1.0]])[None].repeat(self.sites, 2)
        for top in np.flatnonzero(np.array(self.item_parent) < 0):
            cells = sorted({cell for j in range(self.sites) for cell in [(top, j), *self.upstream(top, j)]})
            plans = [dict(zip(cells, s, strict=True)) for s in product(*(range(most[cell] + 1) for cell in cells))]
            costs = np.array([sum(unit_cost[cell] * s for cell, s in plan.items()) for plan in plans])
            each = np.array([self.item_service(plan, top) for plan in plans])
            both = service[:, None] + each
            both[:, :, 2] = service[:, None, 2] * each[:, 2]
            cost, service = (cost[:, None] + costs).ravel(), both.reshape(-1, 3, self.sites)
        demand, on = self.demand_rate.sum(0), self.systems > 0
        overall = {
            "backorders": service[:, 0].sum(1),
            "fill_rate": service[:, 1].sum(1) / demand.sum(),
            "availability": service[:, 2] @ self.systems / self.systems.sum(),
        }
        by_site = service[:, 0, on], service[:, 1, on] / demand[on], service[:, 2, on]
        return cost, overall, dict(zip(overall, by_site, strict=True))
