"""A bound for a fleet's availability, from letting each site stock the network for itself.

Each site gets its own copy of the sites above it, and pays a share of their stock. A real plan is one in which the
copies agree, so nothing is lost to it; and the sites are now independent, so their true availabilities simply add up.
"""

import numpy as np

from availopt.models._arrays import Floats, quotient
from availopt.optimize.choices import Catalogue, Tree, with_choices
from availopt.optimize.marginal import Curve, curve_of, hull_steps
from availopt.optimize.spares.goal import Scales


def _cost_shares(scales: Scales) -> Floats:
    """The share of each site's stock (column) that each site with systems (row) pays for."""
    shares = np.diag(scales.demand * (scales.fleet_share > 0))
    for site in scales.network._site_order[::-1]:
        if (supplier := scales.network.site_parent[site]) >= 0:
            shares[:, supplier] += shares[:, site]
    return quotient(shares, shares.sum(0))


def _own_part(tree: Tree, shares: Floats) -> Tree:
    part = with_choices(tree, np.flatnonzero((shares[tree.site] > 0) | (tree.cell < 0)))
    return part._replace(unit_cost=part.unit_cost * shares[part.site])


class Apart:
    def __init__(self, catalogue: Catalogue, scales: Scales) -> None:
        shares = _cost_shares(scales)
        self.sites = np.flatnonzero(shares.any(1))
        self.share, self.size = scales.fleet_share[self.sites], scales.sites
        rows = [scales.row("availability", 1.0 * (np.arange(scales.sites) == site)) for site in self.sites]
        views = list(zip(shares[self.sites], rows, strict=True))
        steps = catalogue.each(lambda tree: [hull_steps(_own_part(tree, paid), row) for paid, row in views])
        self.curves: list[Curve] = [curve_of(blocks) for blocks in zip(*steps, strict=True)]
        self.down = [-share * np.expm1(-curve.loss) for share, curve in zip(self.share, self.curves, strict=True)]

    def _at(self, price: float) -> tuple[float, float, Floats]:
        """Cost, unavailability and each site's loss. Along a step the priced sum is concave, so a point is best."""
        cost, down, losses = 0.0, 0.0, np.zeros(self.size)
        for site, curve, downs in zip(self.sites, self.curves, self.down, strict=True):
            best = np.argmin(curve.cost + price * downs)
            cost, down, losses[site] = cost + curve.cost[best], down + downs[best], curve.loss[best]
        return cost, down, losses

    def bound(self, limit: float, is_budget: bool) -> tuple[float, Floats]:
        """The least unavailability for a budget, or the least cost for an unavailability, and each site's loss."""
        dearest = sum(curve.cost[-1] for curve in self.curves) or 1.0
        low, high, best = np.log(dearest) - 15, np.log(dearest) + 35, 0.0
        for _ in range(30):
            price = float(np.exp(middle := (low + high) / 2))
            cost, down, _ = self._at(price)
            best = max(best, down + (cost - limit) / price if is_budget else cost + price * (down - limit))
            low, high = (middle, high) if (cost < limit if is_budget else down > limit) else (low, middle)
        return float(best), self._at(float(np.exp(high)))[2]
