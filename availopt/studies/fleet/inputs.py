"""A fleet study's numbers and choices."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from availopt.models._distribution import Distribution
from availopt.optimize.fleets.options import Choice, Options
from availopt.studies.faults import Log
from availopt.studies.fleet.spec import Change, FleetSpec
from availopt.studies.ranges import Option, Range
from availopt.studies.tables.table import Table

COUNTS = ("units", "repair_capacity", "initial.waiting", "initial.in_repair")
KEYS = (*COUNTS, "mtbf", "repair_time", "admission_time")
_LESS_IS_BETTER = ("repair_time", "admission_time", "initial.waiting", "initial.in_repair")
MOST_UNITS, _MOST_STEPS = 1_000_000, 1_000_000


def _choice(name: str, given: Any, points: int) -> Choice:
    """A range is priced by its value or, where less is better, by how far that is below its max."""
    if not isinstance(given, Range):
        values, cost, rate = zip(*((each.value, each.cost, each.cost_rate) for each in given), strict=True)
        return Choice(name, values, np.array(cost), np.array(rate), False)
    step, width = given.step or float(name in COUNTS), given.most - given.least
    steps = (
        given.least + step * np.arange(int(width / step + 1e-9) + 1)
        if step
        else np.unique(np.linspace(given.least, given.most, points))
    )
    steps = steps[::-1] if name in _LESS_IS_BETTER else steps
    bought = given.most - steps if name in _LESS_IS_BETTER else steps
    return Choice(name, steps, given.cost * bought, given.cost_rate * bought, True, not step and width > 0)


@dataclass(frozen=True)
class Inputs:
    given: dict[str, Any]
    changes: list[dict[str, Any]]

    @property
    def open(self) -> list[str]:
        return [name for name in KEYS if isinstance(self.given[name], Range | tuple)]

    def options(self, points: int, last_points: int | None = None) -> Options:
        """A continuous range is cut into so many points, or the last of them into `last_points`."""
        smooth = [name for name in self.open if _choice(name, self.given[name], 2).is_continuous]
        choices = [
            _choice(name, self.given[name], last_points or points if [name] == smooth[-1:] else points)
            for name in self.open
        ]
        return Options(self.given, self.changes, choices)

    def values(self, name: str) -> list[Any]:
        """Every value that a key is given, or the ends of its range."""
        given = self.given[name]
        own = (
            [given.least, given.most]
            if isinstance(given, Range)
            else [each.value for each in given]
            if isinstance(given, tuple)
            else [given]
        )
        return [value for value in own + [change.get(name) for change in self.changes] if value is not None]

    def holding(self, plan: Mapping[str, float], options_chosen: Mapping[str, int]) -> "Inputs":
        """With one priced option left for each choice. Options go by their number, as their values may have changed."""
        given = dict(self.given)
        for name, value in plan.items():
            if name in options_chosen:
                given[name] = (given[name][options_chosen[name] - 1],)
            elif isinstance(span := given[name], Range):
                bought = span.most - value if name in _LESS_IS_BETTER else value
                given[name] = (Option(value, span.cost * bought, span.cost_rate * bought),)
        return Inputs(given, self.changes)

    def has_shape(self, name: str) -> bool:
        return any(isinstance(value, Distribution) and value.family != "exponential" for value in self.values(name))


def _changes(table: Table | None, horizon: float | None, log: Log) -> list[dict[str, Any]]:
    found: list[dict[str, Any]] = []
    for row in range(len(table) if table else 0):
        assert table
        change = {name: table[name][row] for name in Change.model_fields if table[name][row] is not None}
        if "time" not in change or (found and change["time"] <= found[-1]["time"]):
            log.fault(table.place(row, "time"), "each change needs a time, later than the one before it.")
        elif horizon is not None and change["time"] > horizon:
            log.warn(f"{table.source}: the change at {change['time']:g} comes after the horizon, and is not used.")
        else:
            found.append(change)
    return found


def read_inputs(spec: FleetSpec, changes: Table | None, log: Log, source: str) -> Inputs | None:
    if not all(hasattr(spec, name) for name in ("units", "mtbf", "repair_time")):
        return None
    before, given = len(log.faults), {name: reduce(getattr, name.split("."), spec) for name in (*KEYS, "required")}
    inputs = Inputs(given, _changes(changes, spec.horizon, log))
    if inputs.changes and spec.horizon is None:
        log.fault(f"{source}, key horizon", "changes over time need a horizon; add it.")
    for name in (*COUNTS, "required"):
        values = [*inputs.values(name), getattr(given[name], "step", None) or 1]
        if spec.method != "fluid" and any(value % 1 or value > MOST_UNITS for value in values):
            log.fault(
                f"{source}, key {name}", f'it must be a whole number up to {MOST_UNITS:,}, unless method = "fluid".'
            )
        if name in COUNTS[:2] and 0 in Inputs(given, []).values(name):
            log.fault(f"{source}, key {name}", "it must be above 0.")
    for name, span in given.items():
        if (
            isinstance(span, Range)
            and (span.most - span.least) / (span.step or (1 if name in COUNTS else math.inf)) > _MOST_STEPS
        ):
            log.fault(f"{source}, key {name}", f"the range has more than {_MOST_STEPS:,} steps; give a larger step.")
    if len(log.faults) > before:
        return None
    if (spec.required or 0) > max(inputs.values("units")):
        log.fault(
            f"{source}, key required",
            f"it is above the {max(inputs.values('units')):g} units that there can be; lower it.",
        )
    first = Inputs(given, [])
    waiting, in_repair, sizes = min(first.values(COUNTS[2])), min(first.values(COUNTS[3])), first.values("units")
    if waiting + in_repair > max(sizes) or in_repair > max(first.values("repair_capacity"), default=math.inf):
        log.fault(
            f"{source}, key initial", "in_repair must fit in repair_capacity, and with waiting in units; lower them."
        )
    later = [change["units"] for change in inputs.changes if "units" in change]
    if later and (np.diff([max(sizes), *later]) < 0).any():
        log.fault(f"{source}, key changes", "units gives the fleet's new size, which may only grow.")
    return inputs
