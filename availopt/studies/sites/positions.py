"""Where units and candidates are, for travel that follows from coordinates and for the map."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from availopt.models._arrays import Floats, Ints
from availopt.models.crews._travel import GreatCircle, Grid, Straight, Travel, on_sphere
from availopt.studies.faults import Log, some
from availopt.studies.sites.geography import KILOMETRES, LENGTHS
from availopt.studies.sites.spec import TravelSpec
from availopt.studies.tables.headers import header
from availopt.studies.tables.table import Table

PLANE, GLOBE = ("x", "y"), ("lat", "lon")
_WIDEST_GRID = 100_000
_FAR = 0.08  # of the Earth's radius: about 500 km


@dataclass(frozen=True)
class Rowset:
    """Some rows of a table of units or of candidates."""

    table: Table
    id_column: str
    rows: Ints

    def __getitem__(self, column: str) -> list[Any]:
        cells = self.table[column]
        return [cells[row] for row in self.rows.tolist()]

    @property
    def names(self) -> list[str]:
        return self[self.id_column]

    def numbers(self, column: str, default: float = np.nan) -> Floats:
        return self.table.numbers(column, default)[self.rows]

    def points(self, axes: Sequence[str]) -> Floats:
        return np.column_stack([self.numbers(axis) for axis in axes])

    def only(self, positions: Ints) -> "Rowset":
        return Rowset(self.table, self.id_column, self.rows[positions])

    def need(self, column: str, reason: str, log: Log) -> None:
        empty = self.rows[~self.table.filled(column)[self.rows]]
        if empty.size and not self.table.filled(column).any():
            log.fault(f"{self.table.source}, column {column}", f"this column is missing; {reason}.")
            return
        for row in empty.tolist():
            log.fault(self.table.place(row, column), f"the cell is empty; {reason}.")


@dataclass(frozen=True)
class Places:
    travel: Travel
    of_units: Ints
    of_sites: Ints
    distance_unit: str
    cannot_simulate: str = ""  # why not, with the place and the cure


def numbered(*groups: Sequence[Hashable]) -> tuple[dict[Any, int], list[Ints]]:
    """A number for each place, in the order that they are met."""
    numbers: dict[Any, int] = {}
    return numbers, [np.array([numbers.setdefault(key, len(numbers)) for key in group], np.int64) for group in groups]


def map_axes(units: Rowset, prefer_plane: bool) -> tuple[str, ...]:
    """The coordinates that the units have, if any."""
    given = [axes for axes in (GLOBE, PLANE) if np.isfinite(units.points(axes)).all(1).any()]
    return given[-prefer_plane] if given else ()


def _in_one_unit(sets: Sequence[Rowset], length: str | None, log: Log) -> tuple[list[Floats], str | None]:
    """Coordinates in the unit of the speed, or else in the first that a header gives."""
    stated = [[header(each.table.headers.get(axis)).unit.lower() for axis in PLANE] for each in sets]
    for each, words in zip(sets, stated, strict=True):
        for axis, word in zip(PLANE, words, strict=True):
            if word and word not in LENGTHS:
                log.fault(
                    f"{each.table.source}, column {axis}", f"'{word}' is not a length; use {some(list(KILOMETRES))}."
                )
    known = [LENGTHS[word] for words in stated for word in words if word in LENGTHS]
    if not known:
        return [each.points(PLANE) for each in sets], length
    target = length or known[0]
    scales = [[KILOMETRES[LENGTHS.get(word, known[0])] / KILOMETRES[target] for word in words] for words in stated]
    return [each.points(PLANE) * scale for each, scale in zip(sets, scales, strict=True)], target


def _check_grid(sets: Sequence[Rowset], log: Log) -> None:
    for each in sets:
        for slot, axis in np.argwhere((each.points(PLANE) % 1 > 0) | (np.abs(each.points(PLANE)) > _WIDEST_GRID)):
            problem = f'on a grid it must be a whole number up to {_WIDEST_GRID:,}; or use travel.kind = "straight".'
            log.fault(each.table.place(each.rows[slot], PLANE[axis]), problem)


def _check_swapped(units: Rowset, sites: Rowset, log: Log) -> None:
    """Rows that are far from the other table's, and would be near them with lat and lon changed over."""
    for own, other in (units, sites), (sites, units):
        points, middle = own.points(GLOBE), np.median(on_sphere(other.points(GLOBE)), axis=0)
        apart, if_swapped = (np.linalg.norm(on_sphere(each) - middle, axis=1) for each in (points, points[:, ::-1]))
        if (rows := np.flatnonzero((apart > _FAR) & (if_swapped < apart / 5))).size:
            log.warn(
                f"{own.table.source} puts {some(own.only(rows).names)} far from the places in {other.table.source}, "
                "and swapping lat and lon would put that right. Check both columns."
            )
            return


def from_coordinates(spec: TravelSpec, units: Rowset, sites: Rowset, log: Log) -> Places | None:
    axes, sets, before = GLOBE if spec.kind == "great-circle" else PLANE, (units, sites), len(log.faults)
    for each in sets:
        other = next((pair for pair in (PLANE, GLOBE) if pair != axes and each.table.filled(pair[0]).any()), None)
        hint = f', or for {some(other)} use "{"straight" if other == PLANE else "great-circle"}"' if other else ""
        for axis in axes:
            each.need(axis, f'travel.kind = "{spec.kind}" needs {some(axes)}{hint}', log)
        if each.table.filled("node").any():
            log.warn(f"{each.table.source}: node is not used, as travel follows from {some(axes)}.")
    points, length = [each.points(axes) for each in sets], spec.speed.length if spec.speed else None
    if spec.kind == "grid":
        _check_grid(sets, log)
    elif spec.kind == "straight":
        points, length = _in_one_unit(sets, length, log)
    if len(log.faults) > before or not all(np.isfinite(each).all() for each in points):
        return None
    numbers, (of_units, of_sites) = numbered(*([tuple(point) for point in each.tolist()] for each in points))
    places = np.array(list(numbers), np.float64)
    if spec.link_time:
        return Places(
            Grid(points=places, link_time=spec.link_time, pace=spec.link_time.mean), of_units, of_sites, "links"
        )
    assert spec.speed
    way: dict[str, Any] = {"detour": spec.detour or 1.0, "variation": spec.variation or 0.0}
    if spec.kind == "straight":
        return Places(Straight(points=places, pace=1 / spec.speed.speed, **way), of_units, of_sites, length or "")
    for each in sets:
        if nowhere := [name for name, point in zip(each.names, each.points(axes), strict=True) if not point.any()]:
            log.warn(f"{each.table.source} puts {some(nowhere)} at latitude 0, longitude 0, which is open sea.")
    _check_swapped(units, sites, log)
    pace = 1 / spec.speed.speed / KILOMETRES[length or "km"]
    return Places(GreatCircle(points=on_sphere(places), pace=pace, **way), of_units, of_sites, "km")
