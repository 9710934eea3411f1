"""The plans that a simulation search may try: analytic plans for each choice of shops, and their neighbours."""

from collections.abc import Hashable, Iterator
from dataclasses import replace
from functools import cached_property
from itertools import islice, permutations
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from availopt.models._arrays import Flags, Floats, Ints, quotient
from availopt.models._depot.estimate import Queues, channels_needed, estimate
from availopt.models._depot.system import AMPLE, Setup
from availopt.models.spares import Network
from availopt.models.spares._service import stock_to_fill_rate
from availopt.optimize.search.explore import Grain
from availopt.optimize.search.sample import Sample
from availopt.optimize.solver import Effort
from availopt.optimize.spares.goal import Goal, Scales, shortfall
from availopt.optimize.spares.plan import Solution, best_plan
from availopt.optimize.spares.refit import refit
from availopt.optimize.spares.simulator import SparesSimulator

if TYPE_CHECKING:
    from optuna import Trial

_SMALL, _SINGLE_SWITCHES, _STOCK_MOVES, _DESCENT = 60, 8, 24, 150


class Shops(NamedTuple):
    """All of a plan but its stock."""

    channels: Ints
    repairs_locally: Flags


class Setups:
    grain = Grain()

    def __init__(self, simulator: SparesSimulator, goal: Goal, horizon: float, effort: Effort) -> None:
        """`horizon` is that of a transient, or infinite."""
        self.simulator, self.system, self.options = simulator, simulator.system, simulator.options
        self.goal, self.horizon, self.effort = goal, horizon, effort
        network, options = self.system.network, self.options
        # The cheapest plan has no more systems up than its limits ask, and those that are down cause no work.
        waiting = goal.limits.get("backorders", np.inf) * (network.shape[1] if goal.each_site else 1)
        least_up = max(goal.limits.get("availability", 0.0), 1 - waiting / (network.systems.sum() or 1.0))
        self.running = least_up if goal.objective == "cost" and least_up > 0 else 1.0
        self.priced = np.flatnonzero(options.fewest_channels < options.most_channels)
        self.upstream = (network.item_parent >= 0)[:, None] | np.isin(np.arange(network.shape[1]), network.site_parent)
        self._plans: dict[Hashable, tuple[Setup, tuple[float, float], Solution]] = {}

        # Local repairs in order of the pipeline that they save, less their price, for the work that they take.
        way_round = network._shop_time[:, network.site_parent] + self.system.means("transit_time") - network._shop_time
        saving = options.unit_cost * network._repairs * way_round - options.local_repair_cost
        worth, switches = (
            quotient(saving, network._repairs * network._shop_time + 1e-9),
            np.flatnonzero(options.may_drop_repair),
        )
        self.switches = switches[np.argsort(-worth.flat[switches], kind="stable")]

    def _estimate(self, channels: Ints, on: Flags, congestion: float = 1.0) -> tuple[Network, Queues]:
        return estimate(self.system, channels, on, congestion, self.running, self.horizon)

    def identity(self, plan: Setup | Shops) -> Hashable:
        return tuple(part.tobytes() for part in plan)

    def cost(self, plan: Setup) -> float:
        return self.options.cost(plan)

    def _shops(self, channels: Ints, repairs_locally: Flags) -> Shops | None:
        """With the channels within their range and enough to keep up, or None if they cannot be."""
        fewest = np.maximum(
            self.options.fewest_channels,
            (self.horizon == np.inf) * channels_needed(self.system, self.options.most_channels, repairs_locally),
        )
        if (fewest > self.options.most_channels).any():
            return None
        has_work = self._estimate(self.options.most_channels, repairs_locally)[0]._repairs.any(0)
        return Shops(
            np.clip(channels * has_work, np.maximum(fewest, has_work), self.options.most_channels), repairs_locally
        )

    def _first(self, count: int) -> Flags:
        on = np.ones(self.system.network.shape, bool)
        on.flat[self.switches[count:]] = False
        return on

    def _analytic(
        self, shops: Shops, congestion: float = 1.0, bias: float = 1.0, tightness: float = 1.0, well: bool = False
    ) -> tuple[Setup, tuple[float, float], Solution]:
        """The estimate's best stock for these shops, how good it is, and the solution that it came from."""
        if (name := (self.identity(shops), congestion, bias, tightness, well)) not in self._plans:
            options, goal, network = self.options, self.goal, self._estimate(*shops, congestion)[0]
            limits = {
                measure: shortfall(
                    measure, min(shortfall(measure, limit) * tightness, 1e300 if measure == "backorders" else 1)
                )
                for measure, limit in goal.limits.items()
            }
            budget = None if goal.budget is None else max(goal.budget - options.fixed_cost(*shops), 0.0)
            scales = Scales(
                network,
                options.unit_cost * np.where(self.upstream, bias, 1),
                replace(goal, limits=limits, budget=budget),
            )
            effort = replace(self.effort, gap=1e-3, solver=None, hasty=not well or network.demand_rate.size > _SMALL)
            found = best_plan(scales, options.least, options.most, "vari-metric", effort, in_full=well)
            plan = Setup(found.service.stock, *shops)
            cost = options.cost(plan)
            value = (
                cost if goal.objective == "cost" else shortfall(goal.objective, getattr(found.service, goal.objective))
            )
            missed = (
                len(scales.misses(found.service)) + max(cost / max(goal.budget, 1e-9) - 1 - 1e-9, 0)
                if goal.budget is not None
                else len(scales.misses(found.service))
            )
            self._plans[name] = plan, (missed, value), found
        return self._plans[name]

    def _other_shops(self, shops: Shops) -> Iterator[Shops]:
        channels, on = shops
        changed = [
            (channels + step * (np.arange(channels.size) == site), on)
            for site in self.priced
            for step in self._steps(channels[site])
        ]
        items = self.switches // on.shape[1]
        groups = [self.switches[items == item] for item in dict.fromkeys(items.tolist()) if (items == item).sum() > 1]
        edge = int(on.flat[self.switches].sum())
        nearest = self.switches[np.argsort(np.abs(np.arange(self.switches.size) - edge + 0.5), kind="stable")]
        for group in [*groups[:_SINGLE_SWITCHES], *nearest[: 2 * _SINGLE_SWITCHES, None]]:
            flipped = on.copy()
            flipped.flat[group] = not on.flat[group[0]]
            changed.append((self._matched(flipped, shops), flipped))
        return (
            found for pair in changed if (found := self._shops(*pair)) and self.identity(found) != self.identity(shops)
        )

    @staticmethod
    def _steps(channels: int) -> list[int]:
        size = int(np.sqrt(channels) / 2)
        return ([size, -size] if size > 1 else []) + [1, -1] + [-(channels // 2)] * int(channels > 7)

    def _load(self, repairs_locally: Flags) -> Floats:
        return self._estimate(self.options.most_channels, repairs_locally)[1].load

    def _matched(self, repairs_locally: Flags, like: Shops | None = None) -> Ints:
        """Channels that follow the work, by the square-root rule."""
        load = self._load(repairs_locally)
        rule = np.ceil(load + 0.5 * np.sqrt(load))
        if like is not None:
            before = self._load(like.repairs_locally)
            rule += like.channels - np.ceil(before + 0.5 * np.sqrt(before))
        return np.clip(rule, 0, AMPLE).astype(np.int64)

    @cached_property
    def best_shops(self) -> Shops:
        counts = np.unique(np.linspace(0, self.switches.size, 9).round().astype(int))
        firsts = [
            shops for count in counts if (shops := self._shops(self._matched(self._first(count)), self._first(count)))
        ]
        best = min(firsts, key=lambda shops: self._analytic(shops)[1])
        while len(self._plans) < _DESCENT and self.effort.seconds_left:
            better = next(
                (shops for shops in self._other_shops(best) if self._analytic(shops)[1] < self._analytic(best)[1]), None
            )
            if better is None:
                break
            best = better
        return best

    @property
    def start(self) -> Setup:
        return self._analytic(self.best_shops, well=True)[0]

    @property
    def solution(self) -> Solution:
        return self._analytic(self.best_shops, well=True)[2]

    def at_tightness(self, tightness: float) -> Setup:
        """The estimate's plan for the best shops, with the goal's shortfalls scaled."""
        return self._analytic(self.best_shops, tightness=tightness)[0]

    def safest(self) -> Setup:
        channels, on = self.best_shops
        shops = self._shops(2 * channels + 2, on) or self.best_shops
        network = self._estimate(*shops, 3.0)[0]
        return Setup(
            stock_to_fill_rate(network, 1e-6, self.options.least, self.options.most, "vari-metric").stock, *shops
        )

    def suggest(self, trial: "Trial") -> Setup:
        channels, on = self.best_shops.channels.copy(), self.best_shops.repairs_locally.copy()
        if self.switches.size > _SINGLE_SWITCHES:
            count, reach = int(on.flat[self.switches].sum()), max(self.switches.size // 6, 2)
            on = self._first(
                trial.suggest_int("local repairs", max(count - reach, 0), min(count + reach, self.switches.size))
            )
        else:
            on.flat[self.switches] = [
                trial.suggest_categorical(f"local repair {cell}", [True, False]) for cell in self.switches
            ]
        channels = self._matched(on, self.best_shops) if self.switches.size else channels
        for site in self.priced:
            channels[site] += trial.suggest_int(f"channels {site}", -1, 1) * self._steps(channels[site])[0]
        congestion = trial.suggest_float("congestion", 0.4, 2.5, log=True)
        bias = trial.suggest_float("upstream price", 0.6, 1.6, log=True) if self.upstream.any() else 1.0
        tightness = trial.suggest_float("tightness", 0.7, 1.4, log=True) if self.goal.limits else 1.0
        return self._analytic(self._shops(channels, on) or self.best_shops, congestion, bias, tightness)[0]

    def refit(self, sample: Sample, limits: Floats, well: bool = False) -> Setup:
        network = self._estimate(sample.plan.channels, sample.plan.repairs_locally)[0]
        return refit(self.simulator, network, self.goal, sample, limits, well)

    def moves(self, plan: Setup) -> Iterator[Setup]:
        options, shops = self.options, Shops(plan.channels, plan.repairs_locally)
        for other in self._other_shops(shops):
            yield self._analytic(other)[0]
            if self.system.stops.any() or self.horizon < np.inf:  # where the estimate overstates a full shop's queue
                yield Setup(plan.stock, *other)
        used = (self._estimate(*shops)[0]._arrivals > 0) & (options.unit_cost > 0)
        cells = np.flatnonzero(used)[np.argsort(-options.unit_cost[used], kind="stable")]
        above, below = cells[self.upstream.flat[cells]].tolist(), cells[~self.upstream.flat[cells]].tolist()
        changes = [{cell: step} for cell in above[:_STOCK_MOVES] for step in (-1, 1)]
        if len(below) <= _STOCK_MOVES / 2:  # a refit sees these only roughly where systems stop
            changes += [{cell: step} for cell in below for step in (-1, 1)]
        changes += [{down: -1, up: 1} for down, up in islice(permutations(above[:5], 2), _STOCK_MOVES)]
        if self.goal.objective != "cost":  # swaps keep to a budget, and are where its ties lie
            changes += [{down: -1, up: 1} for down, up in permutations(below[:5], 2)]
        for change in changes:
            stock = plan.stock.copy()
            stock.flat[list(change)] += list(change.values())
            if ((stock >= options.least) & (stock <= options.most)).all():
                yield Setup(stock, *shops)
