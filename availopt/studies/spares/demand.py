"""Demand by item and site, from an MTBF, a stated rate or a history."""

from typing import NamedTuple

import numpy as np

from availopt.models._arrays import Flags, Floats
from availopt.studies.spares.grid import Grid


class Demand(NamedTuple):
    rate: Floats
    variance_ratio: Floats
    systems: Floats
    from_mtbf: Flags


def _from_history(grid: Grid) -> tuple[Floats, Floats]:
    """Each item's rate, or NaN, and its variance ratio."""
    history = grid.items.history
    if history is None:
        return np.full(grid.shape[0], np.nan), np.ones(grid.shape[0])
    seen = ~np.isnan(history)
    grid.warn(history < 0, "The history of {} has returns (negative cells), which count as no demand.")
    grid.warn(~seen, "The history of {} has blank cells. Those periods are left out, and do not count as zero.")
    periods, demand = seen.sum(1), np.where(seen, np.maximum(history, 0), 0.0)
    with np.errstate(divide="ignore", invalid="ignore"):
        mean = demand.sum(1) / periods
        ratio = (seen * (demand - mean[:, None]) ** 2).sum(1) / (periods - 1) / mean
    if grid.is_leaf.sum() > 1:
        grid.log.warn("The demand in the history arises in full at each site that supplies no other; it is not split.")
    return mean / grid.items.period, np.fmax(ratio, 1.0)


def _systems(grid: Grid, needed: bool) -> Floats:
    if needed and not grid.sites.filled("systems").any():
        grid.warn_sites(grid.is_leaf, "No site gives its systems, so there is taken to be one at {}.")
        return grid.is_leaf.astype(float)
    return grid.sites.numbers("systems", 0)


def read_demand(grid: Grid) -> Demand:
    outer, items = ~grid.is_inner, grid.items
    mtbf_there, rate_there = grid.differs("mtbf"), grid.differs("demand_rate")
    mtbf_here, rate_here = items.filled("mtbf")[:, None], items.filled("demand_rate")[:, None]
    both = (mtbf_there & rate_there) | (mtbf_here & rate_here & ~rate_there)
    grid.fault(both & outer, "demand_rate", "give mtbf or demand_rate, not both.")
    estimate, ratio = _from_history(grid)
    stated = grid.filled("mtbf") | grid.filled("demand_rate")
    none = ~(stated | grid.filled("life") | ~np.isnan(estimate)[:, None]).any(1, keepdims=True) & outer
    column = "demand_rate" if "demand_rate" in items.headers and "mtbf" not in items.headers else "mtbf"
    if none.sum() == outer.sum() and not {"mtbf", "demand_rate"} & items.headers.keys():
        grid.log.fault(f"{items.source}, column mtbf", "this column is missing; add it, or demand_rate.")
    else:
        grid.fault(np.broadcast_to(none, grid.shape), column, "give mtbf or demand_rate; a demand_rate of 0 will do.")
    grid.warn(
        grid.is_inner
        & (
            stated
            | (estimate > 0)[:, None]
            | (grid.numbers("quantity", 1) != 1)
            | (grid.numbers("variance_ratio", 1) != 1)
        ),
        "A sub-assembly's demand comes from parent_share alone, so the mtbf, demand, quantity or variance_ratio "
        "given for {} is not used.",
    )

    from_mtbf = outer & (mtbf_there | (mtbf_here & ~rate_there))
    systems = _systems(grid, bool((from_mtbf | grid.filled("life")).any()))
    running = systems * grid.sites.numbers("usage", 1) * grid.numbers("quantity", 1)
    rate = np.where(stated, grid.numbers("demand_rate", 0), np.nan_to_num(estimate)[:, None]) * (
        grid.is_leaf | rate_there
    )
    rate = np.where(from_mtbf, running / grid.numbers("mtbf", np.inf), rate) * outer
    no_systems = ~grid.sites.filled("systems") & (systems == 0)
    grid.warn_sites(
        no_systems & (from_mtbf & (grid.is_leaf | mtbf_there)).any(0), "{} has no systems, so mtbf gives it no demand."
    )
    if systems.any():
        grid.warn_sites((systems == 0) & rate.any(0), "{} has demand but no systems, so availability leaves it out.")
        grid.warn_sites(
            (systems > 0) & ~grid.is_leaf & (rate_here & outer & ~mtbf_there & ~rate_there).any(0),
            "{} has systems but supplies other sites, so a demand_rate in items does not arise there; use item_sites.",
        )
        grid.fault((rate > 0) & (grid.numbers("quantity", 1) == 0), "quantity", "an item with demand needs 1 or more.")
    grid.warn_sites(
        (grid.sites.numbers("usage", 1) != 1) & ((rate > 0) & ~from_mtbf).any(0),
        "usage at {} does not scale demand_rate or a history, only mtbf.",
    )
    if grid.sites.filled("usage").any():
        grid.warn_sites(
            ~grid.sites.filled("usage") & ((rate > 0) & from_mtbf).any(0),
            "No usage is given for {}, so its systems are taken to run all the time.",
        )
    ratio = np.where(grid.filled("variance_ratio"), grid.numbers("variance_ratio", 1), ratio[:, None])
    return Demand(rate, ratio, systems, from_mtbf)
