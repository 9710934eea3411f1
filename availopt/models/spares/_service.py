"""The service that a stock plan gives: backorders, fill rate and availability."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from availopt.models._arrays import Flags, Floats, Ints, quotient, whole
from availopt.models._kernel import kernel, subkernel
from availopt.models.spares import _pipeline
from availopt.models.spares._network import Flows, Network
from availopt.models.spares._pipeline import Pipelines, build, demand_met, expect_batches, hold, row_of, stock_for

_CUTOFF, _FAR_TAIL, _FAR_CUTOFF = 1e-30, 1e-16, 1e-290


@dataclass(frozen=True)
class Service:
    """What a plan achieves. Availability is NaN where there are no systems.

    The `point_` arrays are by item and site, and count every demand on that shelf. The `site_` arrays and the totals
    count only what the systems see: their own demands, for top-level items.
    """

    stock: Ints
    point_pipeline: Floats
    point_backorders: Floats
    point_fill_rate: Floats
    system_backorders: Floats  # by item and site
    unfilled_rate: Floats  # the systems' demands that wait, per unit of time, by item and site
    site_backorders: Floats
    site_fill_rate: Floats
    site_availability: Floats
    backorders: float
    fill_rate: float
    availability: float


@subkernel
def _score(flows: Flows, lines: Pipelines, family: int, stock: Ints, most: Ints, unfilled: float, out: Floats) -> bool:
    for site in flows.site_order:
        for item in flows.members[flows.family_start[family] : flows.family_start[family + 1]]:
            row, ratio = row_of(flows, lines, item, site), flows.variance_ratio[item, site]
            if not (build(flows, lines, item, site) and expect_batches(lines, ratio)):
                return False
            if most[item, site] > stock[item, site]:
                stock[item, site] = min(max(stock_for(lines, row, unfilled), stock[item, site]), most[item, site])
            hold(lines, row, stock[item, site], ratio)
            out[0, item, site], out[1, item, site] = lines.mean[row], lines.owed[row]
            out[2, item, site], out[3, item, site] = demand_met(lines, row, stock[item, site])
    return True


@kernel
def _score_each(
    flows: Flows, lines: Pipelines, families: Ints, stock: Ints, most: Ints, unfilled: float, out: Floats
) -> int:
    for done in range(families.size):
        if not _score(flows, lines, families[done], stock, most, unfilled, out):
            return done
    return families.size


def _fill_in(
    flows: Flows, method: str, cutoff: float, families: Ints, stock: Ints, most: Ints, unfilled: float, out: Floats
) -> None:
    width = 512
    while families.size:
        lines = _pipeline.allocate(flows, method, width, cutoff)
        families = families[_score_each(flows, lines, families, stock, most, unfilled, out) :]
        width *= 4


def _summarise(network: Network, stock: Ints, out: Floats) -> Service:
    pipeline, owed, filled, unfilled = out
    demand, systems = network.demand_rate, network.systems
    own = quotient(demand, network._arrivals) * owed
    places = systems * network.quantity
    empty = np.minimum(quotient(own, places), 1.0)
    with np.errstate(divide="ignore", invalid="ignore"):
        availability = np.where(systems > 0, np.exp((network.quantity * np.log1p(-empty)).sum(0)), np.nan)
        site_fill_rate = np.minimum((demand * filled).sum(0) / demand.sum(0), 1.0)
    return Service(
        stock=stock,
        point_pipeline=pipeline,
        point_backorders=owed,
        point_fill_rate=filled,
        system_backorders=own,
        unfilled_rate=demand * unfilled,
        site_backorders=own.sum(0),
        site_fill_rate=site_fill_rate,
        site_availability=availability,
        backorders=float(own.sum()),
        fill_rate=float((demand * filled).sum() / demand.sum()) if demand.any() else 1.0,
        availability=float(np.nansum(availability * systems) / systems.sum()) if systems.any() else np.nan,
    )


def evaluate(network: Network, stock: ArrayLike, method: str = "exact") -> Service:
    """Score a plan, given by item and site, with `"metric"`, `"vari-metric"` or `"exact"`.

    A site's availability is the product over items of (1 − EBO / (N Z))^Z, for N systems with Z each (Sherbrooke,
    Optimal Inventory Modeling of Systems). The fleet's is the mean of the sites', weighted by systems.
    """
    levels, flows, out = whole("stock", stock, network.shape), network._flows, np.empty((4, *network.shape))
    _fill_in(flows, method, _CUTOFF, np.arange(flows.family_start.size - 1), levels, levels, 0.0, out)
    # Long windows are slow, so only the families whose stock lies in a far tail get them.
    far = (out[1] < _FAR_TAIL * np.minimum(out[0], 1)) | ((out[2] < _FAR_TAIL) & (levels > 0))
    _fill_in(flows, method, _FAR_CUTOFF, np.unique(network._family[far.any(1)]), levels, levels, 0.0, out)
    return _summarise(network, levels, out)


def stock_to_fill_rate(network: Network, unfilled: float, least: Ints, most: Ints, method: str) -> Service:
    """Give every stock point that has demand the same fill rate, 1 − unfilled, from the top site down."""
    stock, flows, out = least.copy(), network._flows, np.empty((4, *network.shape))
    most = np.where(network._arrivals > 0, most, least)
    cutoff = max(min(unfilled * 1e-6, 1e-12), _FAR_CUTOFF)
    _fill_in(flows, method, cutoff, np.arange(flows.family_start.size - 1), stock, most, unfilled, out)
    return _summarise(network, stock, out)


def backorders_near(network: Network, stock: Ints, points: Flags, changes: Ints) -> tuple[Floats, Floats, Floats]:
    """For points that supply no other: the pipeline, and VARI-METRIC's backorders and unfilled share at each change."""
    flows, out = network._flows, np.empty((changes.size, 4, *network.shape))
    for change, scored in zip(changes, out, strict=True):
        levels = np.maximum(stock + change * points, 0)
        _fill_in(flows, "vari-metric", 1e-12, np.arange(flows.family_start.size - 1), levels, levels, 0.0, scored)
    return out[0, 0][points], out[:, 1][:, points].T, out[:, 3][:, points].T


def _single_points(pipeline: ArrayLike, stock: ArrayLike, variance_ratio: ArrayLike) -> tuple[Service, tuple[int, ...]]:
    means, levels, ratios = np.broadcast_arrays(pipeline, stock, variance_ratio)
    network = Network(demand_rate=np.ones((means.size, 1)), repair_time=means.reshape(-1, 1),
                      variance_ratio=ratios.reshape(-1, 1))  # fmt: skip
    return evaluate(network, levels.reshape(-1, 1)), means.shape


def backorders(pipeline: ArrayLike, stock: ArrayLike, variance_ratio: ArrayLike = 1) -> Floats:
    """E[(X − stock)⁺] at a single stock point with a mean of `pipeline` units due in. Arguments broadcast."""
    service, shape = _single_points(pipeline, stock, variance_ratio)
    return service.point_backorders.reshape(shape)


def fill_rate(pipeline: ArrayLike, stock: ArrayLike, variance_ratio: ArrayLike = 1) -> Floats:
    """The share of units issued at once: P(X < stock), or E[min(D, (stock − X)⁺)] / E[D] for batches D."""
    service, shape = _single_points(pipeline, stock, variance_ratio)
    return service.point_fill_rate.reshape(shape)
