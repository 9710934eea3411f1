"""The tables of a simulated spares plan."""

import numpy as np

from availopt.models._arrays import Floats, quotient
from availopt.models._depot.state import BINS, BINS_PER_DOUBLING
from availopt.models._depot.system import AMPLE
from availopt.models.spares import Network, Service
from availopt.optimize.search.runner import Length
from availopt.optimize.search.sample import Sample
from availopt.optimize.spares.simulator import SparesSimulator
from availopt.studies.answer import Columns, Metric, columns
from availopt.studies.faults import some
from availopt.studies.simulation import metric
from availopt.studies.spares.inputs import Inputs

_PERCENTILES = (10, 50, 90, 99)


class Observed:
    """`network` is the estimate for the sample's shops, whose nominal rates weigh sites within an item."""

    def __init__(
        self, inputs: Inputs, simulator: SparesSimulator, network: Network, sample: Sample, length: Length
    ) -> None:
        self.inputs, self.simulator, self.network, self.sample = inputs, simulator, network, sample
        self.length, self.time, self.found = length, length.horizon * len(sample), sample.estimate()
        self.items, self.sites = np.divmod(np.arange(network.demand_rate.size), network.shape[1])

    def total(self, name: str) -> Floats:
        return np.asarray(self.sample.details[name].sum(0))

    def _names(self, points: np.ndarray) -> dict[str, list[str]]:
        return {
            "item": [self.inputs.item_names[item] for item in self.items[points]],
            "site": [self.inputs.site_names[site] for site in self.sites[points]],
        }

    def metric(self, measure: str, site: int | None = None) -> Metric:
        return metric(self.found, self.simulator.index(measure, site), measure != "backorders")

    def metrics(self) -> dict[str, Metric]:
        names = ["availability"] * bool(self.network.systems.any()) + ["fill_rate", "backorders"]
        return {"cost": Metric(self.found.value[0])} | {name: self.metric(name) for name in names}

    def service(self) -> Service:
        shape, stock = self.network.shape, self.sample.plan.stock

        def by_site(measure: str) -> Floats:
            return np.array([self.metric(measure, site) for site in range(shape[1])])

        def mean(name: str) -> Floats:
            return np.maximum(self.total(name), 0).reshape(shape) / self.time

        return Service(
            stock=stock,
            point_pipeline=stock - mean("on_shelf") + mean("backorders"),
            point_backorders=mean("backorders"),
            point_fill_rate=quotient(mean("filled"), mean("demands"), np.nan),
            system_backorders=mean("own_backorders"),
            unfilled_rate=mean("own_unfilled"),
            site_backorders=by_site("backorders"),
            site_fill_rate=np.where(
                mean("own_demands").any(0) | (self.sample.details["stuck"] > 0), by_site("fill_rate"), np.nan
            ),
            site_availability=np.where(self.network.systems > 0, by_site("availability"), np.nan),
            backorders=self.metric("backorders"),
            fill_rate=self.metric("fill_rate"),
            availability=self.metric("availability") if self.network.systems.any() else np.nan,
        )

    def cautions(self) -> list[str]:
        stuck = [self.inputs.site_names[site] for site in np.flatnonzero(self.sample.details["stuck"])]
        return [
            f"Every system at {some(stuck)} stayed down for a whole replication, and its demand counts as unfilled. "
            "A repair_batch or order_quantity that the fleet and its spares cannot fill stops it for good."
        ] * bool(stuck)

    def site_intervals(self, by_site: Columns) -> Columns:
        return {
            f"{measure}_{end}": [
                None if value is None else getattr(self.metric(measure, site), end)
                for site, value in enumerate(by_site[measure])
            ]
            for measure in ("availability", "fill_rate", "backorders")
            for end in ("low", "high")
            if measure in by_site
        }

    def _shelves(self, by_period: bool) -> Columns:
        details, count = self.sample.details, len(self.sample)
        periods, points = (
            len(details["demands"]) if by_period else 1,
            np.flatnonzero(self.network._arrivals.ravel() > 0),
        )

        def over(name: str, merge: np.ufunc = np.add) -> Floats:
            return np.asarray((details[name] if by_period else merge.reduce(details[name], keepdims=True))[:, points])

        time = self.time / periods
        return columns(
            time=np.repeat(self._period_ends(), points.size) if by_period else None,
            **self._names(np.tile(points, periods)),
            failures=over("demands") / count,
            fill_rate=quotient(over("filled"), over("demands"), np.nan),
            in_stock=np.minimum(over("in_stock") / time, 1),
            backorders=over("backorders") / time,
            least_on_shelf=np.maximum(over("least_on_shelf", np.minimum), 0),
            mean_on_shelf=over("on_shelf") / time,
            most_on_shelf=np.maximum(over("most_on_shelf", np.maximum), 0),
            repairs=over("repairs") / count,
            condemned=over("condemned") / count,
            overflowed=over("overflowed") / count,
            mean_queue=np.maximum(over("queue"), 0) / time,
            longest_queue=over("most_queue", np.maximum),
        )

    def _shops(self, by_period: bool) -> Columns:
        details, channels = self.sample.details, self.sample.plan.channels
        busy, queue, longest = details["site_busy"], details["site_queue"], details["most_site_queue"]
        if not by_period:
            busy, queue, longest = busy.sum(0)[None], queue.sum(0)[None], longest.max(0)[None]
        time, sites = self.time / len(busy), np.flatnonzero(self.network._repairs.any(0) | (channels < AMPLE))
        busy, channels = np.maximum(busy[:, sites], 0) / time, channels[sites]
        return columns(
            time=np.repeat(self._period_ends(), sites.size) if by_period else None,
            site=[self.inputs.site_names[site] for site in sites] * len(busy),
            channels=[None if count == AMPLE else count for count in channels.tolist()] * len(busy),
            busy=busy,
            utilization=np.minimum(quotient(busy, channels * (channels < AMPLE), np.nan), 1),
            mean_queue=np.maximum(queue[:, sites], 0) / time,
            longest_queue=longest[:, sites],
        )

    def _times(self) -> Columns:
        merges: dict[str, np.ufunc] = {"time_bins": np.add, "time_total": np.add, "time_squares": np.add}
        # The loop keeps repairs apart from the other ways, and resupply is both together.
        both = [
            merge.accumulate(self.sample.details[name], 1)
            for name, merge in (merges | {"least_time": np.minimum, "most_time": np.maximum}).items()
        ]
        points, which = np.nonzero(both[0].sum(2))
        bins, total, squares, least, most = (values[points, which] for values in both)
        doublings, part = np.divmod(np.arange(BINS + 1) - BINS // 2, BINS_PER_DOUBLING)
        edges = (
            np.exp2(doublings)
            * (1 + part / BINS_PER_DOUBLING)
            / self.simulator.system._points["per_duration"][points, None]
        )
        edges, count = np.clip(edges, least[:, None], most[:, None]), bins.sum(1)
        below = np.cumsum(np.pad(bins, ((0, 0), (1, 0))), 1) / count[:, None]
        return columns(
            **self._names(points),
            of=[("repair", "resupply")[each] for each in which],
            mean=total / count,
            sd=np.where(least < most, np.sqrt(np.maximum(squares / count - (total / count) ** 2, 0)), 0.0),
            least=least,
            **{
                f"p{rank}": [np.interp(rank / 100, *each) for each in zip(below, edges, strict=True)]
                for rank in _PERCENTILES
            },
            most=most,
        )

    def _period_ends(self) -> Floats:
        return np.linspace(0, self.length.horizon, len(self.sample.details["demands"]) + 1)[1:]

    def _over_time(self) -> Columns:
        details, systems = self.sample.details, self.network.systems.sum()
        time = self.time / len(details["demands"])
        return columns(
            time=self._period_ends(),
            availability=np.clip(1 - details["site_down"].sum(1) / time / systems, 0, 1) if systems else None,
            fill_rate=1 - quotient(details["own_unfilled"].sum(1), details["own_demands"].sum(1), np.nan),
            backorders=np.maximum(details["own_backorders"].sum(1), 0) / time,
        )

    def tables(self) -> dict[str, Columns]:
        made = {"shelves": self._shelves(False), "shops": self._shops(False), "times": self._times()}
        if self.length.warm_up == 0:
            made |= {
                "over_time": self._over_time(),
                "shelves_over_time": self._shelves(True),
                "shops_over_time": self._shops(True),
            }
        return made
