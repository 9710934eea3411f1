"""The keys of a warranty study."""

from typing import Annotated, Any, Literal

from pydantic import Field

from availopt.studies.dates import date_and_time
from availopt.studies.fields import CountFromOne, MoneyRate, Number, Parser, Rate, Rows, Schema, Share, Time
from availopt.studies.outage_log import Ticket, zone_named
from availopt.studies.schema import SimulationSpec, StudySpec
from availopt.studies.warranty.terms import Amount, Fee, Length, Yearly


class ContractSpec(Schema):
    term: Length
    """How long the contract runs."""
    window: Length = None
    """The time over which the measure is taken. Left out: the term."""
    step: Length = None
    """Makes the window roll: it is assessed this often, and pays the step's share."""
    start: Annotated[Any, Parser("date", "other", date_and_time)] = None
    """When the term starts. Days, months and years are then those of the calendar."""
    time_zone: Annotated[Any, Parser("such as `Europe/Paris`", "text", zone_named)] = None
    """Of the calendar, and of every date without an offset. Left out: that of `start`, or else UTC."""
    scope: Literal["fleet", "unit"] = "fleet"
    """Whether the measure, the fee and the caps are pooled, or hold for each unit."""
    measure: Literal["unit_availability", "system_availability"] = "unit_availability"
    """The mean share of units up, or the share of time with `required` up. A line's measure is always its output."""
    required: Number = None
    """How many units must be up. Left out: as the system says, or else all."""
    fee: Fee = 0.0
    """For each window."""
    cap_per_window: Amount = None
    """The most that all clauses pay in a window."""
    cap_per_year: Amount = None
    """The most in a contract year. A share is of that year's fees."""
    cap_per_term: Amount = None
    """The most in all. A share is of all fees."""
    min_outage: Time = None
    """A unit's outage that is shorter than this does not count."""
    planned_allowance: Yearly = None
    """The planned downtime of each unit that does not count. Left out: none."""
    planned_downtime: Yearly = None
    """The planned downtime that each unit of a modelled system takes, spread evenly. A log marks its own."""
    discount_rate: Share = None
    """A year. Fees, payments and running costs are discounted from the end of their windows."""
    clauses: list[Any] = Field(default_factory=list)
    """Each has a `type`, and that type's keys."""


class WarrantySpec(StudySpec):
    system: Any = None
    """The path of a fleet, spares, sites or buffers study, or its keys. With `file`, other keys override the file's."""
    outages: Annotated[Any, Rows(Ticket, may_be_empty=True)] = None
    """In place of a system, a log to settle the contract on."""
    units: CountFromOne = None
    """The size of the fleet that the log is of, with the units that never failed."""
    stated_rate: Rate = None
    """For a line: the output that counts as 100%."""
    downtime_cost: MoneyRate = None
    """What the customer loses for each unit down, or for a line that makes nothing."""
    capital_share: Share = 1.0
    """The share of the system's one-off costs, such as its stock, that this term bears."""
    margin: Share = None
    """Asks for `fee_for_margin`: the fee at which expected profit is this share of the fees."""
    chance_of_loss: Share = None
    """Asks for `fee_for_chance_of_loss`: the fee at which the supplier loses money in this share of terms."""
    contract: ContractSpec
    """What is promised, and paid."""
    simulation: SimulationSpec | None = None
    """`replications` counts terms, and `precision` is that of the penalty."""
