"""A network with everything that the formulas leave out, and one replication of it under a plan."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from availopt.models._arrays import Flags, Floats, Ints
from availopt.models._calendar import calendar
from availopt.models._depot import state
from availopt.models._depot.loop import advance
from availopt.models._distribution import Distribution
from availopt.models._history import NOWHERE, recorded
from availopt.models._random import alias_table, laws_of
from availopt.models._records import Records, copy_of
from availopt.models.spares import Network

AMPLE = 2**31 - 1
_MOST_TICKETS = 50_000_000
LAWS = ("repair_time", "transit_time", "lead_time", "mtbf", "life", "initial_age")


class Setup(NamedTuple):
    """A plan: stock and whether local repair is done, by item and site, and each site's channels."""

    stock: Ints
    channels: Ints
    repairs_locally: Flags


class Replication(NamedTuple):
    lengths: Floats  # of the periods after the warm-up
    points: Records  # by period and point, where a point is item × sites + site
    sites: Records  # by period and site
    net_stock: Floats
    durations: Records
    final: state.State


class OverrunError(RuntimeError):
    """So many units are waiting that memory would run out."""


@dataclass(frozen=True)
class System:
    """Arrays are by item and site, or by site.

    `arguments` are those of a `Network`, whose demand is the chance failures. `laws` holds, for each name in LAWS,
    indices into `distributions` or -1; `repair_time` is that of whichever site it is. A point with an `mtbf` or a
    `life` has a place for each installed unit, and the demand of any other is Poisson or lumpy.
    """

    arguments: Mapping[str, Any]
    distributions: list[Distribution]
    laws: Mapping[str, Ints]
    stops: Flags  # a system that is down causes none of this demand
    usage: Floats
    wear_share: Floats
    repair_batch: Ints
    overflow_queue: Ints  # AMPLE for none, as at every top site
    by_calendar: bool = False
    _room: list[int] = field(default_factory=lambda: [256])  # the tickets that replications have needed

    @cached_property
    def network(self) -> Network:
        return Network(**self.arguments)

    def means(self, law: str, power: int = 1) -> Floats:
        """The mean, or mean square, of a time by item and site; 0 where there is none."""
        moments = [each.mean if power == 1 else each.mean**2 + each.variance for each in self.distributions]
        return np.append(moments, 0.0).take(self.laws[law])

    @cached_property
    def installed(self) -> Ints:
        """How many units have places of their own."""
        network = self.network
        tracked = ((self.laws["mtbf"] >= 0) | (self.laws["life"] >= 0)) & (self.usage > 0)
        return np.asarray(network.systems * network.quantity * tracked, np.int64)

    @cached_property
    def wear_rate(self) -> Floats:
        life = self.means("life")
        pace = self.installed * self.wear_share * (1.0 if self.by_calendar else self.usage)
        return np.asarray(pace / np.where(life > 0, life, np.inf))

    @cached_property
    def failure_rate(self) -> float:
        """Of the whole network with every system up, which is what a replication's work grows with."""
        return float(self.network.demand_rate.sum() + self.wear_rate.sum())

    @cached_property
    def _points(self) -> Records:
        network, shape = self.network, self.network.shape
        flows, sites = network._flows, np.arange(shape[1])
        points = np.zeros(shape, state.POINT)

        def point_of(items: Ints) -> Ints:
            return np.where(items[:, None] >= 0, items[:, None] * shape[1] + sites, -1)

        is_top, given = network.site_parent < 0, self.arguments
        points["site"] = sites
        points["supplier"] = np.where(is_top, -1, np.arange(shape[0])[:, None] * shape[1] + network.site_parent)
        points["first_child"], points["next_child"] = point_of(flows.first_child), point_of(flows.next_child)
        points["repair_chance"] = np.where(is_top, 1 - given["condemn_fraction"], given["local_repair_fraction"])
        for name in "order_quantity", "parent_share", "variance_ratio":
            points[name] = given[name]
        for name in LAWS:
            points[name] = self.laws[name]
        points["repair_batch"], points["stops"], points["wear_share"] = self.repair_batch, self.stops, self.wear_share
        points["is_serial"] = (self.laws["life"] >= 0).any(1, keepdims=True)
        usual = np.max([self.means(name) for name in LAWS[:3]], axis=(0, 2))[:, None]
        points["per_duration"] = 1 / np.where(usual > 0, usual, 1.0)
        return points.ravel()

    @cached_property
    def _fleet(self) -> tuple[Records, Records, Records]:
        counts, installed = self.network.systems.astype(np.int64), self.installed.ravel()
        shops, systems = np.zeros(counts.size, state.SHOP), np.zeros(counts.sum(), state.SYSTEM)
        shops["systems"], shops["first_system"], shops["usage"] = counts, np.cumsum(counts) - counts, self.usage
        shops["overflow_queue"] = self.overflow_queue
        systems["site"], systems["parked"] = np.repeat(np.arange(counts.size), counts), -1
        places = np.zeros(installed.sum(), state.PLACE)
        places["point"] = np.repeat(np.arange(installed.size), installed)
        site = places["point"] % counts.size
        places["system"] = shops["first_system"][site] + np.arange(places.size) % counts[site]
        return shops, systems, places

    @cached_property
    def _sources(self) -> tuple[Floats, float]:
        ratio = np.broadcast_to(self.arguments["variance_ratio"], self.network.shape)
        batches_per_unit = np.where(ratio > 1, np.log(ratio) / np.maximum(ratio - 1, 1e-300), 1.0)
        rates = (self.network.demand_rate * batches_per_unit * (self.installed == 0)).ravel()
        return alias_table(rates), float(rates.sum())

    def _fresh(self, setup: Setup, key: int, steady: bool, room: int, durations: bool, outages: Records) -> state.State:
        points, (shops, systems, places) = copy_of(self._points), map(copy_of, self._fleet)
        points["net"], shops["channels"] = setup.stock.ravel(), setup.channels
        points["repair_chance"][~setup.repairs_locally.ravel() & (points["supplier"] >= 0)] = 0
        room += int(points["net"] @ points["is_serial"].astype(np.int64))
        clock = np.zeros(1, state.CLOCK)
        clock["spare"], clock["by_calendar"], clock["steady"], clock["key"] = room, self.by_calendar, steady, key
        return state.State(
            points=points,
            shops=shops,
            systems=systems,
            places=places,
            tickets=np.empty(room, state.TICKET),
            clock=clock,
            events=calendar(room + places.size),
            laws=self._laws,
            point_tally=np.zeros(points.size + 1, state.POINT_TALLY),
            site_tally=np.zeros(shops.size + 1, state.SITE_TALLY),
            net_stock=np.zeros((points.size, 2 * state.REACH + 1, 2)),
            outages=outages,
            durations=np.zeros((points.size * durations, 2), state.DURATIONS),
        )

    @cached_property
    def _laws(self) -> Any:
        return laws_of([*self.distributions, Distribution("fixed", (0.0,))])  # so that a time of -1 is no time

    def replicate(
        self,
        setup: Setup,
        key: int,
        warm_up: float,
        horizon: float,
        periods: int = 1,
        durations: bool = False,
        outages: Records = NOWHERE,
    ) -> Replication:
        """Shelves start full and systems up. With no warm-up, units start new unless they have an initial age."""
        (sources, rate), flows = self._sources, self.network._flows
        ends = warm_up + np.linspace(0, horizon, periods + 1)
        reserve = 2 + int((flows.site_depth.max() + 1) * len(self.network._indentures))
        while (room := self._room[0]) <= _MOST_TICKETS:
            s = self._fresh(setup, key, warm_up > 0, room + reserve, durations, outages)
            points = np.zeros((periods + 1, s.points.size), state.POINT_TALLY)
            sites = np.zeros((periods + 1, s.shops.size), state.SITE_TALLY)
            if advance(s, sources, rate, ends[:1], points[:1], sites[:1], reserve):
                s.net_stock[:] = s.durations.view(np.float64)[:] = 0
                s.durations["least"] = np.inf
                if advance(s, sources, rate, ends[1:], points[1:], sites[1:], reserve):
                    return Replication(np.diff(ends), points[1:], sites[1:], s.net_stock, s.durations, s)
            self._room[0] = max(self._room[0], 4 * room)
        raise OverrunError(f"more than {_MOST_TICKETS:,} units were waiting at once")

    def history(self, setup: Setup, key: int, horizon: float) -> Records:
        """The systems' outages from a fresh start."""

        def run(outages: Records) -> int:
            return int(self.replicate(setup, key, 0.0, horizon, outages=outages).final.clock[0]["logged"])

        return recorded(run, self.failure_rate * horizon)
