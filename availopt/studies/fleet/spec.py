"""The keys of a fleet study."""

from functools import partial
from typing import Annotated, Any, Literal

from pydantic import Field

from availopt.studies import units
from availopt.studies.fields import Life, Number, Parser, Rows, Schema, Time, life
from availopt.studies.ranges import choosable
from availopt.studies.schema import SimulationSpec, StudySpec

_OR = "; or a priced range or options"
Amount = Annotated[Any, Parser(f"number{_OR}", "number", partial(choosable, units.number, units.number))]
Mean = Annotated[
    Any,
    Parser(
        f"exponential mean, or distribution{_OR}", "time", partial(choosable, life, lambda *given: life(*given).mean)
    ),
]
Lag = Annotated[Any, Parser(f"time{_OR}", "time", partial(choosable, units.time, units.time))]


class Initial(Schema):
    waiting: Amount = 0
    """Units that wait for the shop at the start."""
    in_repair: Amount = 0
    """Units in repair at the start."""


class Change(Schema):
    time: Time
    """When the new values take effect. An empty cell leaves a value as it was."""
    units: Number = None
    """The fleet's new size. Those that join are available."""
    mtbf: Life = None
    """From then on."""
    repair_time: Life = None
    """From then on."""
    repair_capacity: Number = None
    """From then on."""
    admission_time: Time = None
    """From then on."""


class FleetSpec(StudySpec):
    method: Literal["auto", "fluid", "markov", "simulation"] = "auto"
    """`auto` is the Markov chain where that is exact and quick, and otherwise a simulation."""
    units: Amount
    """The size of the fleet."""
    required: Number = None
    """How many must be up. Left out: all that there are at the start."""
    mtbf: Mean
    """The time that a unit runs between failures."""
    repair_time: Mean
    """The time that a repair takes, once it has begun."""
    repair_capacity: Amount = None
    """How many can be in repair at once. Left out: all."""
    admission_time: Lag = 0
    """The mean delay before a failed unit reaches the shop."""
    initial: Initial = Field(default_factory=Initial)
    """The state at the start."""
    horizon: Time = None
    """How long to follow the fleet from its start. Left out: the steady state."""
    changes: Annotated[Any, Rows(Change, may_be_empty=True)] = None
    """New values from stated times on."""
    simulation: SimulationSpec | None = None
    """How the reported figures are simulated."""
