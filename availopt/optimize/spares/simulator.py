"""The spares simulation as the shared search sees it: measures and details from each replication."""

from dataclasses import dataclass

import numpy as np

from availopt.models._arrays import Flags, Floats, Ints
from availopt.models._depot.estimate import estimate, settling_time
from availopt.models._depot.system import AMPLE, Setup, System
from availopt.optimize.prices import cost_of
from availopt.optimize.search.aim import Aim
from availopt.optimize.search.runner import Length
from availopt.optimize.search.sample import Observation
from availopt.optimize.spares.enumerate import MEASURES
from availopt.optimize.spares.goal import Goal, shortfall

PERIODS = 24  # of a transient
_POINT_SUMS = "demands filled own_demands own_unfilled backorders own_backorders".split()  # noqa: SIM905
_REPORTED_SUMS = "on_shelf in_stock queue repairs condemned overflowed".split()  # noqa: SIM905


@dataclass(frozen=True)
class Options:
    """What a plan may choose, and what each choice costs."""

    unit_cost: Floats
    least: Ints
    most: Ints
    channel_cost: Floats
    fewest_channels: Ints
    most_channels: Ints
    local_repair_cost: Floats
    may_drop_repair: Flags

    def fixed_cost(self, channels: Ints, repairs_locally: Flags) -> float:
        shops = cost_of(self.channel_cost, np.where(channels == AMPLE, 0, channels))
        return shops + float(self.local_repair_cost[repairs_locally & self.may_drop_repair].sum())

    def cost(self, setup: Setup) -> float:
        return cost_of(self.unit_cost, setup.stock) + self.fixed_cost(setup.channels, setup.repairs_locally)


class SparesSimulator:
    """The measures are cost, then for each of MEASURES its shortfall at every site and overall."""

    def __init__(self, system: System, options: Options) -> None:
        self.system, self.options, self.event_rate = system, options, system.failure_rate
        self.sites: int = system.network.shape[1]
        self._demand = (system.network.demand_rate + system.wear_rate).sum(0)

    def index(self, measure: str, site: int | None = None) -> int:
        if measure == "cost":
            return 0
        return 1 + MEASURES.index(measure) * (self.sites + 1) + (self.sites if site is None else site)

    def served(self, measure: str) -> Ints:
        return np.flatnonzero((self._demand > 0) & ((self.system.network.systems > 0) | (measure != "availability")))

    def limited(self, goal: Goal) -> list[tuple[str, int | None]]:
        sites: dict[str, list[int | None]] = {
            name: self.served(name).tolist() if goal.each_site else [] for name in goal.limits
        }
        budget: list[tuple[str, int | None]] = [] if goal.budget is None else [("cost", None)]
        return [(name, site) for name in goal.limits for site in sites[name] or [None]] + budget

    def aim(self, goal: Goal) -> Aim:
        limited, limits = self.limited(goal), goal.limits | {"cost": goal.budget or 0.0}
        indices = np.array([self.index(*each) for each in limited])
        return Aim(
            self.index(goal.objective), indices, np.array([shortfall(name, limits[name]) for name, _ in limited])
        )

    def settling_time(self, plan: Setup) -> float:
        return settling_time(self.system, *estimate(self.system, plan.channels, plan.repairs_locally), plan.stock)

    def congestion(self, plan: Setup, key: int, length: Length, periods: int) -> Floats:
        """The units due in."""
        run = self.system.replicate(plan, key, *length, periods)
        return np.asarray(plan.stock.sum() + (run.points["backorders"] - run.points["on_shelf"]).sum(1) / run.lengths)

    def observe(self, plan: Setup, key: int, length: Length, in_full: bool) -> Observation:
        periods = PERIODS if in_full and length.warm_up == 0 else 1
        run = self.system.replicate(plan, key, *length, periods, in_full)
        details = {name: run.points[name] for name in _POINT_SUMS} | {"net_stock": run.net_stock}
        parts, wholes = np.ones((2, 3, self.sites + 1))
        parts[0, :-1] = details["own_backorders"].reshape(-1, self.sites).sum(0) / length.horizon
        parts[1, :-1] = details["own_unfilled"].reshape(-1, self.sites).sum(0)
        wholes[1, :-1] = details["own_demands"].reshape(-1, self.sites).sum(0)
        parts[2, :-1], wholes[2, :-1] = run.sites["down"].sum(0) / length.horizon, self.system.network.systems
        # A fleet that never runs demands nothing, which must not pass for a perfect fill rate.
        is_stuck = (wholes[1, :-1] == 0) & (wholes[2, :-1] > 0) & (parts[2, :-1] >= wholes[2, :-1] * (1 - 1e-9))
        parts[1, :-1][is_stuck] = wholes[1, :-1][is_stuck] = self._demand[is_stuck] * length.horizon
        details["stuck"] = 1.0 * is_stuck
        parts[:, -1], wholes[1:, -1] = parts[:, :-1].sum(1), wholes[1:, :-1].sum(1)
        if in_full:
            details |= {name: run.points[name] for name in _REPORTED_SUMS}
            details |= {f"site_{name}": run.sites[name] for name in ("busy", "queue", "down")}
            details |= {f"time_{name}": run.durations[name] for name in ("total", "squares", "bins")}
            details |= {
                "least_on_shelf": run.points["least"],
                "most_on_shelf": run.points["most"],
                "most_queue": run.points["longest_queue"],
                "most_site_queue": run.sites["longest_queue"],
                "least_time": run.durations["least"],
                "most_time": run.durations["most"],
            }
        return Observation(np.append(self.options.cost(plan), np.maximum(parts, 0)), np.append(1.0, wholes), details)
