"""Travel that a table gives: roads, or a matrix."""

from typing import Any

import numpy as np

from availopt.models._arrays import Flags, Floats, Ints
from availopt.models._distribution import Distribution
from availopt.models.crews._loop import Rules
from availopt.models.crews._travel import Matrix, Roads, on_sphere
from availopt.studies.faults import Log, some, suggest
from availopt.studies.sites.positions import GLOBE, Places, Rowset, map_axes, numbered
from availopt.studies.sites.spec import TravelSpec
from availopt.studies.tables.table import Table

_MOST_ROUTES, _FEWEST_TO_JUDGE, _LEAST_CORRELATION = 4.2e8, 12, 0.5


def _nodes(places: Rowset) -> list[str]:
    return [node or name for node, name in zip(places["node"], places.names, strict=True)]


class _Network:
    """The table's rows as numbered pairs."""

    def __init__(self, spec: TravelSpec, table: Table, units: Rowset, sites: Rowset, log: Log) -> None:
        self.spec, self.table, self.units, self.sites, self.log = spec, table, units, sites, log
        numbers, places = numbered(_nodes(units), _nodes(sites), table["from"], table["to"])
        self.of_units, self.of_sites, self.origin, self.destination = places
        self.names, self.means = list(numbers), table.numbers("time")
        times, (self.law,) = numbered(table["time"])
        self.times: list[Distribution] = list(times)
        self.unit_places = np.arange(self.of_units.max() + 1)

    def check_named(self) -> None:
        """Every unit and candidate must appear in the table."""
        is_listed = np.isin(np.arange(len(self.names)), [self.origin, self.destination])
        listed = [name for name, is_in in zip(self.names, is_listed, strict=True) if is_in]
        for each, places in (self.units, self.of_units), (self.sites, self.of_sites):
            column = "node" if each.table.filled("node").any() else each.id_column
            for number, slot in enumerate(np.flatnonzero(~is_listed[places]).tolist()):
                name = self.names[places[slot]]
                problem = f"'{name}' is not in {self.table.source}, so no site reaches it."
                problem = problem if each.id_column == "unit" else f"'{name}' is not in {self.table.source}."
                self.log.fault(
                    each.table.place(each.rows[slot], column),
                    f"{problem} {suggest(name, listed) * (number < 20)}".strip(),
                )

    def listed(self, rows: Ints, reverse: Flags, size: int, diagonal: Ints) -> dict[str, Any]:
        """The first of each pair among some rows, any of them reversed, and then some places' trips to themselves."""
        origin = np.append(np.where(reverse, self.destination[rows], self.origin[rows]), diagonal)
        destination = np.append(np.where(reverse, self.origin[rows], self.destination[rows]), diagonal)
        law = np.append(self.law[rows], np.full(diagonal.size, len(self.times)))
        first = np.unique(origin * size + destination, return_index=True)[1]
        times, variation = [*self.times, Distribution("fixed", (0.0,))], self.spec.variation or 0.0
        pairs = {"origin": origin[first], "destination": destination[first], "law": law[first]}
        return pairs | {"size": size, "times": times, "variation": variation}

    def name_pairs(self, origins: Ints, destinations: Ints, distances: Floats) -> str:
        missing = np.isinf(distances)
        rows = np.flatnonzero(missing.any(1))[:3]
        pairs = [(row, column) for row in rows for column in np.flatnonzero(missing[row])[:3]][:3]
        shown = [f"from {self.names[origins[row]]} to {self.names[destinations[column]]}" for row, column in pairs]
        return some(shown + ["for other pairs"] * int(missing.sum() > len(shown)))


def _roads(net: _Network) -> tuple[Roads, str]:
    from scipy.sparse.csgraph import connected_components

    is_two_way = np.array([not (net.spec.one_way if flag is None else flag) for flag in net.table["one_way"]])
    rows = np.append(np.arange(is_two_way.size), np.flatnonzero(is_two_way))
    order = np.argsort(net.means[rows], kind="stable")  # of parallel roads, the quickest counts
    roads = Roads(**net.listed(rows[order], order >= is_two_way.size, len(net.names), rows[:0]))
    part, problem = connected_components(roads.graph, connection="strong")[1], ""
    if apart := [place for place in np.append(net.of_units, net.of_sites).tolist() if part[place] != part[0]]:
        problem = (
            f"there is no way both to and from {net.names[apart[0]]} and {net.names[0]}, and a crew may be sent "
            "anywhere. Add the roads, or make each region a study of its own."
        )
    elif net.unit_places.size * roads.size * (1 + roads.is_random) > _MOST_ROUTES:
        problem = (
            f"{net.unit_places.size:,} places with units on {roads.size:,} nodes are too many routes to hold. "
            "Merge neighbouring units with count, or drop minor roads."
        )
    return roads, problem


def _check_repeats(net: _Network) -> None:
    _, first, group = np.unique(net.origin * len(net.names) + net.destination, return_index=True, return_inverse=True)
    for row in np.flatnonzero(net.law != net.law[first[group]]).tolist():
        earlier = net.table.row_numbers[first[group[row]]]
        net.log.fault(net.table.place(row, "time"), f"row {earlier} gives this pair another time; keep one.")


def _check_against_coordinates(net: _Network, times: Floats) -> None:
    """Ids that slipped against their rows leave times that have nothing to do with distance."""
    if not (axes := map_axes(net.units, False)):
        return
    slots = np.arange(0, net.of_units.size, max(net.of_units.size // 300, 1))
    ends = net.sites.points(axes), net.units.points(axes)[slots]
    sites, units = (on_sphere(end) if axes == GLOBE else end for end in ends)
    apart = np.linalg.norm(sites[:, None] - units, axis=2)
    pairs = apart[apart > 0], times[:, net.of_units[slots]][apart > 0]
    if pairs[0].size >= _FEWEST_TO_JUDGE and np.ptp(pairs[0]) > 0:
        ranks = [np.searchsorted(np.sort(each), each) for each in pairs]
        if (correlation := np.corrcoef(ranks)[0, 1] if np.ptp(pairs[1]) else 0.0) < _LEAST_CORRELATION:
            net.log.warn(
                f"The times in {net.table.source} do not rise with the distances between the coordinates (rank "
                f"correlation {correlation:.2f}). Check that its ids match their rows, and that lat and lon are right."
            )


def _matrix(net: _Network, rules: Rules) -> tuple[Matrix, str]:
    size, units, source = max(net.of_units.max(), net.of_sites.max()) + 1, net.unit_places, net.table.source
    if unused := net.names[size:]:
        net.log.warn(f"{source} has times for {some(unused)}, which are not used: no unit or candidate is there.")
    _check_repeats(net)
    rows = np.flatnonzero((net.origin < size) & (net.destination < size))
    both = np.tile(rows, 1 + net.spec.two_way)
    # Staying put takes no time, unless the matrix says otherwise for some place.
    stays = np.arange(size * (not net.means[rows][net.origin[rows] == net.destination[rows]].any()))
    matrix, sites = Matrix(**net.listed(both, np.arange(both.size) >= rows.size, size, stays)), np.unique(net.of_sites)
    if missing := net.name_pairs(sites, units, matrix.distances(sites, units)):
        hint = "" if net.spec.two_way else ", or set travel.two_way = true if the other direction is given"
        hint += "" if stays.size else ". One place has a time to itself, so all need one"
        net.log.fault(source, f"there is no time {missing}; add each pair{hint}.")
        return matrix, ""
    _check_against_coordinates(net, matrix.distances(net.of_sites, units))
    problems, some_units = [], units[: 2 + matrix.law.size // units.size]  # all, or enough to show a gap
    if not rules.return_to_base and (missing := net.name_pairs(units, units, matrix.distances(some_units, units))):
        cure = 'Add them, or set dispatch = "return-to-base".'
        problems.append(
            f"a simulation needs unit-to-unit times, as crews go from job to job, and there is none {missing}. {cure}"
        )
    if missing := net.name_pairs(units, sites, matrix.distances(units, sites)):
        cure = "Add them, or set travel.two_way = true."
        problems.append(f"a simulation needs the times back to the sites, and there is none {missing}. {cure}")
    return matrix, " Also, ".join(problems)


def from_table(
    spec: TravelSpec, rules: Rules, table: Table, units: Rowset, sites: Rowset, time_unit: str, log: Log
) -> Places | None:
    before = len(log.faults)
    Rowset(table, "from", np.arange(len(table))).need("time", "a missing time is never taken as zero", log)
    if None in table["time"] + table["from"] + table["to"] or not len(table):
        return None
    net = _Network(spec, table, units, sites, log)
    if not net.means.any():
        log.fault(
            f"{table.source}, column {table.headers.get('time', 'time')}", "every time is zero; check the export."
        )
    net.check_named()
    if len(log.faults) > before:
        return None
    travel, problem = _roads(net) if spec.kind == "roads" else _matrix(net, rules)
    places = Places(travel, net.of_units, net.of_sites, f"{time_unit}s", problem and f"{table.source}: {problem}")
    return places if len(log.faults) == before else None
