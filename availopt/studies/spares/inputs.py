"""From the tables of a spares study to a network, with every fault that spans cells."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from availopt.models._arrays import Flags, Floats, Ints
from availopt.models.spares import Network
from availopt.studies.faults import some
from availopt.studies.spares.demand import Demand, read_demand
from availopt.studies.spares.grid import Grid

UNLIMITED = 2**31 - 2
_LONGEST_PIPELINE, _HIGHEST_RATIO = 1e7, 1e5
_SHOP_COLUMNS = ("repair_capacity", "overflow_queue", "channel_cost", "min_capacity", "max_capacity")


@dataclass(frozen=True)
class Inputs:
    grid: Grid
    demand: Demand
    arguments: dict[str, Any]  # of the network
    network: Network
    unit_cost: Floats
    current: Ints | None
    least: Ints
    most: Ints

    @property
    def item_names(self) -> list[str]:
        return self.grid.items["item"]

    @property
    def site_names(self) -> list[str]:
        return self.grid.sites["site"]


def _check_shares(grid: Grid) -> None:
    everywhere = np.ones(grid.shape, bool)
    given = grid.filled("parent_share")
    grid.fault(grid.is_inner & ~given.any(1, keepdims=True) & everywhere, "parent_share",
               "a sub-assembly needs the share of its parent's repairs that use it.")  # fmt: skip
    grid.warn(
        ~grid.is_inner & (grid.numbers("parent_share", 0) > 0), "parent_share is not used for {}, with no parent."
    )
    inner, share, total = np.flatnonzero(grid.item_parent >= 0), grid.numbers("parent_share", 0), np.zeros(grid.shape)
    np.add.at(total, grid.item_parent[inner], share[inner])
    for assembly in np.flatnonzero((total > 1 + 1e-9).any(1)):
        problem = (
            f"the shares of the sub-assemblies of '{grid.items['item'][assembly]}' sum to {total[assembly].max():.6g}; "
            "a repair needs at most one, so they must sum to 1 or less."
        )
        grid.fault((grid.item_parent == assembly)[:, None] & (total[assembly] > 1 + 1e-9), "parent_share", problem)


def _check_routes(grid: Grid, network: Network, consumable: Flags) -> None:
    """Every route that units take needs its time, and a value for a route that cannot exist is pointed out."""
    top, below, repairs = grid.is_top, ~grid.is_top, network._repairs > 0
    untimed = repairs & top & ~grid.filled("repair_time")
    if untimed.any() and not any({"repair_time", "lead_time"} & t.values.keys() for t in (grid.items, grid.item_sites)):
        cure = "this column is missing; add it, or lead_time for consumables."
        grid.log.fault(f"{grid.items.source}, column repair_time", cure)
    else:
        grid.fault(untimed, "repair_time", "give a repair_time, or a lead_time if the item is a consumable.")
    grid.fault(repairs & below & ~grid.filled("local_repair_time"), "local_repair_time",
               "local_repair_fraction is above 0, so give the time of a local repair.")  # fmt: skip
    grid.fault((network._condemned > 0) & ~grid.filled("lead_time"), "lead_time",
               "condemn_fraction is above 0, so give the time to buy a replacement.")  # fmt: skip

    for column in "repair_time", "condemn_fraction", "lead_time", "order_quantity":
        grid.warn(
            grid.differs(column) & below, f"{column} holds only at a top site, so item_sites does not set it for {{}}."
        )
    local = grid.numbers("local_repair_fraction", 0) > 0
    grid.warn(
        local & top & (grid.differs("local_repair_fraction") | top.all()),
        "A top site repairs in repair_time, so local_repair_fraction is not used there for {}.",
    )
    grid.warn(
        grid.filled("local_repair_time") & ~grid.filled("local_repair_fraction").any(1, keepdims=True),
        "local_repair_time is not used for {}, with no local_repair_fraction.",
    )
    grid.warn(
        top & ~consumable & ~grid.filled("condemn_fraction") & ~grid.filled("life")
        & (grid.filled("lead_time") | (grid.numbers("order_quantity", 1) > 1)),
        "lead_time and order_quantity are not used for {}, with a repair_time and no condemn_fraction.",
    )  # fmt: skip
    grid.warn(
        top & consumable & (grid.numbers("condemn_fraction", 1) < 1),
        "condemn_fraction is not used for {}: with a lead_time and no repair_time, every unit is bought again.",
    )
    grid.warn(
        grid.is_inner & (grid.numbers("parent_share", 0) > 0) & ~network._arrivals.any(1, keepdims=True),
        "There is no demand for {}: the parent is never repaired, as it is a consumable or has no demand itself.",
    )
    grid.warn_sites(below & ~grid.sites.filled("transit_time"), "No transit_time is given for {}, so it is taken as 0.")
    grid.warn_sites(
        top & (grid.sites.numbers("transit_time", 0) > 0), "transit_time is not used for {}, with no parent."
    )
    if top.sum() > 1:
        names = some([grid.sites["site"][site] for site in np.flatnonzero(top)])
        grid.log.warn(f"{names} have no parent, so each repairs and buys for itself.")


def _check_sizes(grid: Grid, demand: Demand, network: Network) -> None:
    long = network._unstocked_pipeline() > _LONGEST_PIPELINE
    problem = f"more than {_LONGEST_PIPELINE:,.0f} units would be due in; check the units of its rates and times."
    grid.fault(long & demand.from_mtbf.any(1, keepdims=True), "mtbf", problem)
    grid.fault(long & ~demand.from_mtbf.any(1, keepdims=True), "demand_rate", problem)
    grid.fault(grid.numbers("order_quantity", 1) > _LONGEST_PIPELINE, "order_quantity", "the most is 10,000,000.")
    grid.fault(demand.variance_ratio > _HIGHEST_RATIO, "variance_ratio", f"the most is {_HIGHEST_RATIO:,.0f}.")


def _stock(grid: Grid, keep_stock: bool) -> tuple[Ints | None, Ints, Ints]:
    current, least, most = (
        np.minimum(grid.numbers(column, default), UNLIMITED).astype(np.int64)
        for column, default in (("stock", 0), ("min_stock", 0), ("max_stock", UNLIMITED))
    )
    for column in "stock", "min_stock":
        grid.fault(grid.numbers(column, 0) > 1e9, column, "the most is 1,000,000,000.")
    at_max = grid.differs("max_stock")
    grid.fault((least > most) & at_max, "max_stock", "it is below min_stock; raise it, or lower min_stock.")
    grid.fault((least > most) & ~at_max, "min_stock", "it is above max_stock; lower it, or raise max_stock.")
    if keep_stock:
        grid.fault(current > most, "stock", "it is above max_stock, and keep_stock is on; raise max_stock.")
    return current if grid.filled("stock").any() else None, np.maximum(least, current * keep_stock), most


def beyond_formulas(grid: Grid) -> list[str]:
    """The inputs that only a simulation takes into account."""
    found = [name for name in _SHOP_COLUMNS if grid.sites.filled(name).any()]
    found += [name for name in ("life", "local_repair_cost") if grid.filled(name).any()]
    found += ["repair_batch"] * bool((grid.numbers("repair_batch", 1) > 1).any())
    shapes = (life and life.family != "exponential" for life in grid.items["mtbf"] + grid.item_sites["mtbf"])
    return found + ["the shape of mtbf"] * any(shapes)


def read_inputs(grid: Grid, keep_stock: bool) -> Inputs:
    demand = read_demand(grid)
    _check_shares(grid)
    consumable = grid.filled("lead_time") & ~grid.filled("repair_time")
    arguments: dict[str, Any] = {
        "demand_rate": demand.rate,
        "variance_ratio": demand.variance_ratio,
        "systems": demand.systems,
        "site_parent": grid.site_parent,
        "item_parent": grid.item_parent,
        "transit_time": grid.sites.numbers("transit_time", 0),
        "condemn_fraction": np.where(consumable, 1.0, grid.numbers("condemn_fraction", 0)),
    }
    arguments |= {column: grid.numbers(column, 1) for column in ("order_quantity", "quantity")}
    for column in "repair_time", "local_repair_fraction", "local_repair_time", "lead_time", "parent_share":
        arguments[column] = grid.numbers(column, 0)
    network = Network(**arguments)
    _check_routes(grid, network, consumable)
    _check_sizes(grid, demand, network)
    unit_cost = grid.numbers("unit_cost", 0)
    grid.warn(
        unit_cost == 0,
        "There is no price for {}. Stock is counted as free, and a run holds enough that shortages are negligible.",
    )
    return Inputs(grid, demand, arguments, network, unit_cost, *_stock(grid, keep_stock))
