"""The keys and columns of a buffers study."""

from functools import partial
from typing import Annotated, Any, Literal

from availopt.models._distribution import Distribution
from availopt.studies.distributions import distribution
from availopt.studies.fields import Count, Duration, Life, Money, MoneyRate, Name, Parser, Rows, Schema
from availopt.studies.schema import SimulationSpec, StudySpec

BARE = "bare"  # the family of a cycle time until `processing` gives it one


class Machine(Schema):
    machine: Name
    """Its id. Rows are in the order that pieces pass."""
    cycle_time: Annotated[
        Distribution | None, Parser("time, or distribution", "time", partial(distribution, bare=BARE))
    ]
    """The work on one piece. A bare time needs `processing`."""
    mtbf: Life = None
    """The working time between failures. Left out: it never fails."""
    repair_time: Duration = None
    """The time that a failure stops it for."""
    buffer: Count = None
    """The current size of the buffer that follows it."""
    min_buffer: Count = None
    """The least that buffer may be. Left out: 0, or 1 before service."""
    max_buffer: Count = None
    """The most that it may be."""
    slot_cost: MoneyRate = None
    """The cost of each of its slots, per unit of time."""
    holding_cost: MoneyRate = None
    """The cost of each piece in its level, per unit of time."""


class BuffersSpec(StudySpec):
    method: Literal["auto", "exact", "decomposition", "simulation"] = "auto"
    """`auto` is exact while that is quick, and otherwise simulates."""
    processing: Literal["exponential", "fixed", "synchronous"] | None = None
    """What a bare `cycle_time` means. Synchronous machines share one cycle, and fail by whole cycles."""
    blocking: Literal["after-service", "before-service"] = "after-service"
    """After service, a buffer counts waiting slots. Before service it is Gershwin's N."""
    on_failure: Literal["resume", "restart"] = "resume"
    """Whether a failure keeps the work done on a piece."""
    margin: Money = None
    """What each piece earns."""
    machines: Annotated[Any, Rows(Machine)]
    """A row for each machine, with the buffer that follows it."""
    simulation: SimulationSpec | None = None
    """How the reported figures are simulated."""
