"""A sites study's tables as a location problem and, if they describe failures, as a region to simulate."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from availopt.models._arrays import Floats, Ints
from availopt.models.crews._region import Region
from availopt.models.crews._travel import Matrix, blocks
from availopt.optimize.sites.problem import AMPLE, Siting
from availopt.studies.faults import Log, some
from availopt.studies.sites.networks import from_table
from availopt.studies.sites.positions import Places, Rowset, from_coordinates
from availopt.studies.sites.spec import SitesSpec, TravelSpec
from availopt.studies.tables.table import Table
from availopt.studies.wording import count

_TRAVEL_KEYS = {
    "grid": ("link_time",),
    "straight": ("speed", "detour", "variation"),
    "great-circle": ("speed", "detour", "variation"),
    "roads": ("roads", "one_way", "variation"),
    "matrix": ("matrix", "two_way", "variation"),
}
_MOST_PAIRS, _FEWEST_KEPT, MOST_UNITS, MOST_CREWS = 2.5e7, 200, 5_000_000, 100_000


@dataclass(frozen=True)
class Inputs:
    units: Rowset
    sites: Rowset
    places: Places
    siting: Siting
    region: Region | None
    current: Ints | None
    farthest: float | None  # if some site cannot reach some unit, the longest time that is real
    passed_over: int  # candidates that were left out to save memory

    def cut_off(self, layout: Ints) -> list[str]:
        """The units that no open site reaches."""
        if self.farthest is None:
            return []
        return self.units.only(
            np.flatnonzero(self.siting.times[layout > 0].min(0)[self.places.of_units] > self.farthest)
        ).names


def _travel_is_sound(spec: TravelSpec, log: Log, source: str) -> bool:
    keys, before = _TRAVEL_KEYS[spec.kind], len(log.faults)
    if getattr(spec, keys[0]) is None:
        log.fault(f"{source}, key travel.{keys[0]}", f'this key is missing, and kind = "{spec.kind}" needs it.')
    for key in sorted(spec.model_fields_set - {"kind", *keys}):
        log.fault(f"{source}, key travel.{key}", f'kind = "{spec.kind}" takes only {some(keys)}; remove this key.')
    return len(log.faults) == before


def _units(table: Table, log: Log) -> Rowset:
    table.index("unit", log)
    units = Rowset(table, "unit", np.flatnonzero(table.numbers("count", 1)))
    if not units.rows.size:
        log.fault(f"{table.source}, column count", "every count is 0, so there is nothing to serve.")
    elif none := [name for name, size in zip(table["unit"], table["count"], strict=True) if size == 0]:
        log.warn(f"{some(none)} of {table.source} had a count of 0, and took no part.")
    if table.filled("repair_time").any():
        units.need("repair_time", "if one unit has a repair_time, all need one", log)
    if table.filled("mtbf").any() or table.filled("repair_time").any():
        units.need("mtbf", "every unit needs one, to be weighed against the others", log)
    return units


def _candidates(table: Table, max_sites: int | None, log: Log) -> Rowset:
    table.index("site", log)
    sites, is_required = Rowset(table, "site", np.arange(len(table))), table.numbers("required", 0) > 0
    fewest, most = table.numbers("min_crews", 0), table.numbers("max_crews", np.inf)
    for row in np.flatnonzero(fewest > most).tolist():
        log.fault(table.place(row, "min_crews"), "it is above max_crews; lower it, or raise max_crews.")
    for row in np.flatnonzero(is_required & (most == 0)).tolist():
        log.fault(table.place(row, "max_crews"), "a required site needs a crew; raise it, or clear required.")
    if max_sites is not None and is_required.sum() > max_sites:
        names = some(sites.only(np.flatnonzero(is_required)).names)
        problem = f"{is_required.sum()} sites are required ({names}), but max_sites is {max_sites}"
        log.fault(f"{table.source}, column required", f"{problem}; raise it to {is_required.sum()}, or require fewer.")
    if max(table.numbers("crews", 0).sum(), fewest.max(initial=0)) > MOST_CREWS:
        log.fault(f"{table.source}, column crews", f"the most crews that a study can have is {MOST_CREWS:,}.")
    return sites


def _shortlist(places: Places, weights: Floats, kept: Ints) -> Ints:
    """All candidates, or if their times would not fit in memory, those nearest to an even spread of the units."""
    room = max(int(_MOST_PAIRS / weights.size), _FEWEST_KEPT)
    if places.of_sites.size <= room or isinstance(places.travel, Matrix):
        return np.arange(places.of_sites.size)
    chances = np.sqrt(weights) / np.sqrt(weights).sum()
    spread = np.random.default_rng(0).choice(weights.size, min(room, weights.size), replace=False, p=chances)
    nearest = [
        places.travel.distances(spread[rows], places.of_sites).argmin(1)
        for rows in blocks(spread.size, places.of_sites.size)
    ]
    return np.union1d(np.concatenate(nearest), kept)


def _reachable(times: Floats, units: Rowset, places: Places, limit: float, log: Log) -> float | None:
    """Makes each missing route very long, and returns the longest real one if any is missing."""
    if np.isfinite(times.max()):
        return None
    for slot in np.flatnonzero(np.isinf(times.min(0))[places.of_units]).tolist():
        problem = f"no candidate site reaches {units.names[slot]}; add a road to it, or a candidate."
        log.fault(units.table.place(units.rows[slot], "node"), problem)
    farthest = float(times.max(initial=0, where=np.isfinite(times)))
    np.minimum(times, 2 * max(farthest, limit) + 1, out=times)
    return farthest


def _places(
    spec: SitesSpec, given: Mapping[str, Table | None], units: Rowset, sites: Rowset, log: Log
) -> Places | None:
    if spec.travel.kind not in ("roads", "matrix"):
        return from_coordinates(spec.travel, units, sites, log)
    table = given.get(f"travel.{spec.travel.kind}")
    return (
        from_table(spec.travel, spec.dispatch, table, units, sites, getattr(spec, "time_unit", ""), log)
        if table
        else None
    )


def read_inputs(
    spec: SitesSpec, given: Mapping[str, Table | None], crews: int | None, log: Log, source: str
) -> Inputs | None:
    can_travel = hasattr(spec, "travel") and _travel_is_sound(spec.travel, log, source)
    units = _units(table, log) if (table := given.get("units")) else None
    sites = _candidates(table, spec.max_sites, log) if (table := given.get("candidates")) else None
    if not (can_travel and units and units.rows.size and (sites or "candidates" not in given)):
        return None
    if not (places := _places(spec, given, units, sites or units, log)) or log.faults:
        return None
    if sites is None:
        sites = units.only(first := np.unique(places.of_units, return_index=True)[1])
        places = replace(places, of_sites=places.of_sites[first])
    rates = units.numbers("count", 1) / units.numbers("mtbf", 1)
    weights = np.bincount(places.of_units, rates / rates.max()).astype(np.float64)
    kept = _shortlist(places, weights, np.flatnonzero(sites.numbers("required", 0) + sites.numbers("crews", 0)))
    if passed_over := sites.rows.size - kept.size:
        log.warn(
            f"{sites.rows.size:,} candidates for {count(weights.size, 'place')} are too many pairs to hold, so only "
            f"{kept.size:,} that are spread among the units were tried. List fewer candidates to have them all tried."
        )
    sites, places = sites.only(kept), replace(places, of_sites=places.of_sites[kept])
    times = places.travel.distances(places.of_sites, np.arange(weights.size))
    farthest = _reachable(times, units, places, spec.response_limit or 0.0, log)
    times *= places.travel.pace
    siting = Siting(
        times=times,
        weights=weights / weights.sum(),
        fixed_cost=sites.numbers("fixed_cost", 0),
        required=sites.numbers("required", 0) > 0,
        fewest=np.maximum(sites.numbers("min_crews", 1), 1).astype(np.int64),
        most=np.minimum(sites.numbers("max_crews", AMPLE), AMPLE).astype(np.int64),
        crews=crews,
        crew_cost=spec.crew_cost or 0.0,
        max_sites=spec.max_sites,
        response_limit=spec.response_limit,
        busy=spec.busy_share,
    )
    region, current = None, sites.numbers("crews", 0).astype(np.int64)
    if units.table.filled("repair_time").any():
        counts = units.numbers("count", 1).astype(np.int64)
        region = Region(
            places.travel, places.of_units, counts, units["mtbf"], units["repair_time"], spec.max_down, spec.dispatch
        )
    return Inputs(units, sites, places, siting, region, current if current.any() else None, farthest, passed_over)
