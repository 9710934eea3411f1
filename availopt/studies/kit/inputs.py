"""Checking a kit study as a whole."""

from collections.abc import Mapping
from functools import partial

import numpy as np

from availopt.models._distribution import Distribution
from availopt.models.kits._item import Item
from availopt.optimize.kits import KitGoal
from availopt.studies import units
from availopt.studies.faults import Log, some
from availopt.studies.goals import Aim, read_goal
from availopt.studies.kit.spec import COLUMNS, SIZES, KitSpec
from availopt.studies.kit.statements import PAIRINGS
from availopt.studies.kit.study import KitStudy
from availopt.studies.tables.headers import header
from availopt.studies.tables.table import Table
from availopt.studies.units import Reading

_AIMS = {
    "availability": Aim(True, units.share),
    "cost": Aim(False, units.money),
}
_MOST_FAILURES, _MOST_OTHER_CYCLES = 1e5, 2000


def _limit_in(unit: str, value: object, reading: Reading) -> float:
    amount, rest = units.split(value)
    if rest and rest.casefold() != unit.casefold():
        cure = (
            f"give it in {unit}, as the items are" if unit else "give it bare, or state the unit in the column's header"
        )
        raise ValueError(f"'{value}' cannot be converted; {cure}")
    return amount


def _goal(spec: KitSpec, measured_in: Mapping[str, str], reading: Reading, log: Log, source: str) -> KitGoal | None:
    aims = _AIMS | {name: Aim(False, partial(_limit_in, measured_in.get(name, ""))) for name in SIZES}
    if spec.goal is None or not (found := read_goal(spec.goal, aims, PAIRINGS, reading, log, source)):
        return None
    objective, limits = found
    availability = limits.pop("availability", None)
    if not limits if objective == "availability" else availability is None:
        log.fault(f"{source}, key goal", f"nothing limits {objective}. {PAIRINGS}")
    if spec.goal.each_site:
        log.fault(f"{source}, key goal.each_site", "a kit has no sites; remove the key.")
    return KitGoal(objective, availability, limits)


def _check_resources(table: Table, goal: KitGoal | None, log: Log) -> None:
    for name, column in COLUMNS.items():
        filled, is_needed = table.filled(column), goal is not None and name in goal.resources
        if is_needed and not filled.any():
            log.fault(
                f"{table.source}, column {column}", f"this column is missing, and the goal is about {name}; add it."
            )
        elif filled.any() and (free := np.flatnonzero(~filled | (is_needed & (table.numbers(column) == 0)))).size:
            log.warn(f"{column} is empty or 0 for {some([table['item'][row] for row in free])}, so it limits nothing.")


def prepare(
    spec: KitSpec, given: Mapping[str, Table | None], reading: Reading, log: Log, source: str
) -> KitStudy | None:
    table = given.get("items")
    stated = {
        name: header(table.headers.get(name)).unit for name in SIZES if table and name not in table.in_other_units
    }
    measured_in = {name: unit for name, unit in stated.items() if unit}
    goal, mission = _goal(spec, measured_in, reading, log, source), getattr(spec, "mission", None)
    if mission == 0:
        log.fault(f"{source}, key mission", "it must be above 0.")
    if spec.search.trials is not None:
        log.warn("search.trials is not used: a kit is not simulated.")
    if not table:
        return None
    table.index("item", log)
    _check_resources(table, goal, log)
    items = []
    for row, life in enumerate(table["mtbf"]):
        if life is None and (row, "mtbf") not in table.at_fault:
            log.fault(table.place(row, "mtbf"), "the cell is empty; every item needs its life.")
        elif life is not None:
            items.append(
                item := Item(
                    life, table["replace_time"][row] or Distribution("fixed", (0.0,)), table["quantity"][row] or 1
                )
            )
            cycles = item.cycles(mission or 0)
            if cycles * item.quantity > _MOST_FAILURES or (cycles > _MOST_OTHER_CYCLES and not item.is_exponential):
                limit = (
                    f"the most is {_MOST_FAILURES:,.0f}, or {_MOST_OTHER_CYCLES:,} a unit if a time is not exponential"
                )
                log.fault(
                    table.place(row, "mtbf"),
                    f"about {cycles * item.quantity:,.0f} would fail, and {limit}; check its units.",
                )
    for row in np.flatnonzero(table.numbers("min_stock", 0) > table.numbers("max_stock", np.inf)).tolist():
        log.fault(table.place(row, "min_stock"), "it is above max_stock; lower it, or raise max_stock.")
    return KitStudy(spec, table, items, goal, measured_in, source)
