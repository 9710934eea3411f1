"""From a spares study to the system that is simulated, with the faults that only a simulation has."""

from dataclasses import dataclass

import numpy as np

from availopt.models._arrays import Flags, Ints, quotient
from availopt.models._depot.estimate import channels_needed, fixed_load
from availopt.models._depot.system import AMPLE, Setup, System
from availopt.models._distribution import Distribution
from availopt.optimize.spares.simulator import Options
from availopt.studies.spares.grid import Grid
from availopt.studies.spares.inputs import Inputs
from availopt.studies.wording import amount, percent

_MOST_UNITS = 5e6


@dataclass(frozen=True)
class Simulated:
    system: System
    options: Options
    written: Setup  # the plan in the study


class _Laws:
    def __init__(self, grid: Grid) -> None:
        self.grid, self.numbers = grid, dict[Distribution, int]()

    def of(self, cells: list[Distribution | None]) -> Ints:
        known = self.numbers
        return np.array([-1 if cell is None else known.setdefault(cell, len(known)) for cell in cells], np.int64)

    def column(self, name: str) -> Ints:
        return np.asarray(self.grid.spread(name, self.of(self.grid.items[name]), self.of(self.grid.item_sites[name])))


def _check_wear(inputs: Inputs, is_transient: bool) -> None:
    grid, network, wears = inputs.grid, inputs.network, inputs.grid.filled("life")
    for column in "life", "wear_share":
        grid.fault(grid.differs(column), column, "this goes with a unit from site to site; give it in items.")
    grid.fault(wears & grid.is_inner, "life", "only a top-level item can wear; give this one a condemn_fraction.")
    outer = wears & ~grid.is_inner
    grid.fault(outer & grid.is_top & ~grid.filled("lead_time"), "lead_time", "worn units are bought again, so give it.")
    homeless = outer & (network.demand_rate > 0) & (network.systems == 0)
    grid.fault(homeless, "life", "wear needs installed units; give the systems at every site that has demand.")
    grid.warn(
        outer & (network.demand_rate > 0) & ~inputs.demand.from_mtbf,
        "The demand_rate of {}, which wears, is shared among its installed units, and stops when their system does.",
    )
    grid.warn(
        ~wears & (grid.filled("wear_share") | grid.filled("initial_age")),
        "wear_share and initial_age are not used for {}, with no life.",
    )
    grid.warn(
        wears & grid.filled("initial_age") & (not is_transient),
        "initial_age has no lasting effect on {} unless simulation.warm_up is 0.",
    )


def _check_shops(grid: Grid, system: System) -> None:
    sites, log = grid.sites, grid.log
    limited = sites.filled("repair_capacity") | sites.filled("channel_cost")
    grid.warn_sites(
        sites.filled("overflow_queue") & (grid.is_top | ~limited),
        "overflow_queue is not used at {}: it needs a parent and a repair_capacity.",
    )
    ranged = sites.filled("min_capacity") | sites.filled("max_capacity")
    problems = {
        ("channel_cost", "a range of channels needs their price; give it, even as 0."): ranged
        & ~sites.filled("channel_cost"),
        ("max_capacity", "free channels need a limit; give it."): (sites.numbers("channel_cost") == 0)
        & ~sites.filled("max_capacity"),
        ("min_capacity", "it is above max_capacity; lower it."): sites.numbers("min_capacity", 0)
        > sites.numbers("max_capacity", np.inf),
        ("systems", "a simulation needs a whole number."): system.network.systems % 1 > 0,
        ("systems", f"a simulation holds at most {_MOST_UNITS:,.0f} systems and tracked units."): (
            system.network.systems > 0
        )
        & (system.network.systems.sum() + system.installed.sum(dtype=float) > _MOST_UNITS),
    }
    for (column, problem), where in problems.items():
        for site in np.flatnonzero(where).tolist():
            log.fault(sites.place(site, column), problem)


def overloads(grid: Grid, system: System, channels: Ints, repairs_locally: Flags) -> list[str]:
    """A fault for each shop that cannot keep up with fixed demand."""
    column = "repair_capacity"
    load, needed = (measure(system, channels, repairs_locally) for measure in (fixed_load, channels_needed))
    return [
        f"{grid.sites.place(site, column)}: the shop at {grid.sites['site'][site]} cannot keep up, so it has no steady "
        f"state: it gets {amount(load[site])} channels of work for {channels[site]}, or "
        f"{percent(load[site] / channels[site], 1)}. Raise {column} to {needed[site]}; or give it a channel_cost"
        f"{'' if grid.is_top[site] else ' or an overflow_queue'}, give mtbf with systems, or ask for a transient."
        for site in np.flatnonzero(needed > channels).tolist()
    ]


def _whole(grid: Grid, column: str, default: int) -> Ints:
    return np.minimum(grid.sites.numbers(column, default), AMPLE).astype(np.int64)


def _options(inputs: Inputs, keep_stock: bool) -> Options:
    grid, current = inputs.grid, _whole(inputs.grid, "repair_capacity", AMPLE)
    is_priced = grid.sites.filled("channel_cost")
    fewest = np.maximum(_whole(grid, "min_capacity", 0), np.where(keep_stock & (current < AMPLE), current, 0))
    most = np.maximum(_whole(grid, "max_capacity", AMPLE - 1), fewest)
    for site in np.flatnonzero(
        keep_stock & (current < AMPLE) & (current > _whole(grid, "max_capacity", AMPLE))
    ).tolist():
        grid.log.fault(
            grid.sites.place(site, "max_capacity"), "it is below repair_capacity, and keep_stock is on; raise it."
        )
    may_drop = grid.filled("local_repair_cost") & ~grid.is_top & (grid.numbers("local_repair_fraction", 0) > 0)
    grid.warn(
        grid.filled("local_repair_cost") & ~may_drop.any(1, keepdims=True),
        "local_repair_cost is not used for {}, with no local repair to choose.",
    )
    return Options(
        unit_cost=inputs.unit_cost,
        least=inputs.least,
        most=inputs.most,
        channel_cost=grid.sites.numbers("channel_cost", 0),
        fewest_channels=np.where(is_priced, fewest, current),
        most_channels=np.where(is_priced, most, current),
        local_repair_cost=grid.numbers("local_repair_cost", 0),
        may_drop_repair=may_drop,
    )


def read_system(inputs: Inputs, by_calendar: bool, keep_stock: bool, is_transient: bool, is_used: bool) -> Simulated:
    """Faults are logged only if the system `is_used`; otherwise it serves just to find overloaded shops."""
    grid, network, laws = inputs.grid, inputs.network, _Laws(inputs.grid)
    usage, life = grid.sites.numbers("usage", 1), np.where(grid.is_inner, -1, laws.column("life"))
    mtbf = np.where(inputs.demand.from_mtbf, laws.column("mtbf"), -1)
    shared = (life >= 0) & (mtbf < 0) & (network.demand_rate > 0)
    means = quotient(network.systems * network.quantity * usage, network.demand_rate)[shared]
    mtbf[shared] = laws.of([Distribution("exponential", (mean,)) for mean in means.tolist()])
    is_poisson = np.array([each.family == "exponential" for each in laws.numbers] + [True])[mtbf] & (life < 0)
    chosen = {
        "mtbf": np.where(is_poisson, -1, mtbf),
        "life": life,
        "initial_age": laws.column("initial_age"),
        "lead_time": laws.column("lead_time"),
        "repair_time": np.where(grid.is_top, laws.column("repair_time"), laws.column("local_repair_time")),
        "transit_time": np.broadcast_to(laws.of(grid.sites["transit_time"]), grid.shape),
    }
    system = System(
        arguments={**inputs.arguments, "variance_ratio": np.where(is_poisson, inputs.demand.variance_ratio, 1.0)},
        distributions=list(laws.numbers),
        laws=chosen,
        stops=inputs.demand.from_mtbf | ~is_poisson,
        usage=usage,
        wear_share=grid.numbers("wear_share", 1),
        repair_batch=np.minimum(grid.numbers("repair_batch", 1), AMPLE).astype(np.int64),
        overflow_queue=np.where(grid.is_top, AMPLE, _whole(grid, "overflow_queue", AMPLE)),
        by_calendar=by_calendar,
    )
    options, everywhere = _options(inputs, keep_stock), np.ones(grid.shape, bool)
    if is_used:
        _check_wear(inputs, is_transient)
        _check_shops(grid, system)
        lumpy = ~is_poisson & (inputs.demand.variance_ratio > 1)
        grid.warn(lumpy, "variance_ratio is not used for {}, whose units each fail in their own time.")
        stranded = options.may_drop_repair & ~(grid.filled("repair_time") | grid.filled("lead_time")).any(
            1, keepdims=True
        )
        grid.fault(stranded, "repair_time", "without local repair the units would go to the top site, so give it.")
    if not is_transient:
        tries = [overloads(grid, system, options.most_channels, on) for on in (everywhere, ~options.may_drop_repair)]
        grid.log.faults += tries[0] if all(tries) else []
    stock = np.zeros(grid.shape, np.int64) if inputs.current is None else inputs.current
    return Simulated(system, options, Setup(stock, _whole(grid, "repair_capacity", AMPLE), everywhere))
