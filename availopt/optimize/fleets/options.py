"""A fleet with numbers still to be chosen. A plan is the index of each choice."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from availopt.models._arrays import Floats
from availopt.models._distribution import Distribution
from availopt.models.fleets._fleet import Fleet, Stage

Picks = tuple[int, ...]


@dataclass(frozen=True)
class Choice:
    name: str
    values: Sequence[Any] | Floats
    cost: Floats
    cost_rate: Floats
    is_range: bool  # if so, its values go from the worst to the best
    is_continuous: bool = False


@dataclass(frozen=True)
class Options:
    given: Mapping[str, Any]  # by the study's dotted keys; a capacity or `required` of None means every unit
    changes: Sequence[Mapping[str, Any]]
    choices: Sequence[Choice]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(choice.values) for choice in self.choices)

    def chosen(self, picks: Picks) -> dict[str, Any]:
        return {choice.name: choice.values[pick] for choice, pick in zip(self.choices, picks, strict=True)}

    def costs(self, picks: Picks) -> tuple[float, float]:
        """Once, and per unit of time."""
        pairs = list(zip(self.choices, picks, strict=True))
        return float(sum(each.cost[at] for each, at in pairs)), float(sum(each.cost_rate[at] for each, at in pairs))

    def fleet(self, picks: Picks) -> Fleet | None:
        """None if the choices do not fit together."""
        values, stages = {**self.given, **self.chosen(picks)}, []
        waiting, in_repair, required = values["initial.waiting"], values["initial.in_repair"], values["required"]
        for change in {"time": 0.0}, *self.changes:
            values |= change
            times = (values[name] for name in ("mtbf", "repair_time"))
            life, repair = (
                time if isinstance(time, Distribution) else Distribution("exponential", (float(time),))
                for time in times
            )
            # The fluid model's shop must have room to spare, or its room would slow admissions.
            room = 2 * values["units"] if values["repair_capacity"] is None else values["repair_capacity"]
            stages.append(
                Stage(
                    values["time"], float(values["units"]), life, repair, float(room), float(values["admission_time"])
                )
            )
        units = np.array([stage.units for stage in stages])
        if in_repair > stages[0].repair_capacity or waiting + in_repair > units[0] or (np.diff(units) < 0).any():
            return None
        return Fleet(tuple(stages), float(units[0] if required is None else required), float(waiting), float(in_repair))
