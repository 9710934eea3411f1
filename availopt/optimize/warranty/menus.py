"""A supplier's plans in a spares network, a region or a line: the cheapest for each level of service."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from availopt.models._arrays import Ints
from availopt.models._depot.system import Setup
from availopt.models.lines._decomposition import Decomposition
from availopt.models.lines._simulation import own_rates
from availopt.optimize.buffers import problem as buffers
from availopt.optimize.buffers.climb import along, proposed
from availopt.optimize.sites import problem as sites
from availopt.optimize.sites.guide import Guide
from availopt.optimize.sites.layouts import Layouts, rungs
from availopt.optimize.sites.simulator import SitesSimulator
from availopt.optimize.solver import Effort
from availopt.optimize.spares.goal import Goal
from availopt.optimize.spares.setups import Setups
from availopt.optimize.spares.simulator import SparesSimulator


def stock_plans(simulator: SparesSimulator, horizon: float, effort: Effort) -> Iterator[Setup]:
    """From none to so much that hardly a system waits. The shops are chosen anew for each third of the way."""
    systems = float(simulator.system.network.systems.sum())
    for share, most in (0.05, 30), (0.005, 3), (0.0005, 3):
        space = Setups(simulator, Goal("cost", {"backorders": share * systems}), horizon, effort)
        yield from (space.at_tightness(tightness) for tightness in np.geomspace(most, 0.3, 12, endpoint=False))


def layouts(simulator: SitesSimulator, effort: Effort) -> Iterator[Ints | None]:
    siting, region = simulator.siting, simulator.region
    guide = Guide(siting, region)
    low, high = (region.failure_rate * (region.repair_time + travel) for travel in (0, guide.between_jobs))
    for crews in (
        [siting.crews] if siting.crews else rungs(max(int(0.9 * low), 1), int(high + 4 * np.sqrt(high)) + 2, 14)
    ):
        space = Layouts(
            guide,
            replace(siting, crews=crews),
            sites.Goal("unit_availability", {"cost": 1e300}),
            siting.fewest * 0,
            [],
            effort,
        )
        for count in (
            rungs(space.fewest_sites, space.siting.most_sites, 12 if siting.crews else 5)
            if space.siting.most_sites >= space.fewest_sites
            else []
        ):
            yield from (space.propose(count, thrift) for thrift in ((0.0, 1.0) if space.is_priced else (0.0,)))


def allocations(sizing: buffers.Sizing, effort: Effort) -> Iterator[Ints]:
    scores, ceiling = buffers.Scores(sizing, Decomposition(sizing.line).quickly), float(own_rates(sizing.line).min())
    loss = 1 + scores(sizing.fewest)[buffers.THROUGHPUT] / ceiling

    def goal(share: float) -> buffers.Goal:
        limits = np.where(np.arange(5) == buffers.THROUGHPUT, -ceiling * (1 - share * loss), np.inf)
        return buffers.Goal(buffers.COST if sizing.slot_cost.all() else buffers.SLOTS, limits)

    shape = proposed(scores, goal(0.3), effort)
    yield from (along(scores, goal(share), shape, int(shape.sum())) for share in np.geomspace(1, 0.02, 24))
