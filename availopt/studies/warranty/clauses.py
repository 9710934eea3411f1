"""The keys of each type of clause."""

from typing import Literal

from pydantic import StrictBool

from availopt.studies.fields import Schema
from availopt.studies.warranty.terms import Amount, Charge, Credits, Factor, Fee, Level, Levels, Units, Wait


class _Capped(Schema):
    cap: Amount = None
    """The most that this clause pays in a window."""


class Tiers(_Capped):
    below: Levels
    """Thresholds of the measure, from the highest down."""
    credit: Credits
    """The share of the fee for each. Only that of the lowest threshold that the measure is strictly under is paid."""


class Linear(_Capped):
    target: Level
    """The measure that is promised."""
    rate: Amount = None
    """Paid for each point under it, and in proportion for part of one."""
    dead_band: Level = None
    """How far from the target, either way, payments start."""
    cliff: Level = None
    """Under this, at least the whole fee is lost."""
    bonus: Amount = None
    """Earned by the supplier for each point above `bonus_above`."""
    bonus_above: Level = None
    """Left out: the target plus the dead band."""


class LostYield(_Capped):
    guarantee: Level
    """The measure that is promised."""
    rate: Amount
    """What is multiplied by guarantee / actual − 1, such as a window's revenue. It needs a cap, here or overall."""


class PerBreach(_Capped):
    amount: Amount
    """Paid each time that the fleet falls below `required`."""
    once: StrictBool = False
    """Whether only the first time is paid for."""


class TimeBelow(_Capped):
    rate: Charge
    """Paid while the fleet is below `required`."""


class PerUnitDown(_Capped):
    rate: Charge
    """Paid for each unit while it is down."""


class Restore(Schema):
    action: Literal["loan", "supply", "repair"] = "loan"
    """Lend units that never fail until the fleet's own return, add new ones for good, or repair failed ones at once."""
    level: Units = None
    """The units up that must be regained. Left out: `required`."""
    below: Units = None
    """The duty starts with fewer up than this. Left out: the lower of `level` and `required`."""
    delay: Wait = None
    """How long the supplier takes. Left out: 0."""
    cost: Fee = None
    """What each unit lent, supplied or repaired costs the supplier."""
    rate: Charge = None
    """What a unit on loan costs the supplier."""


class Extension(_Capped):
    factor: Factor = 1.0
    """The extra term for each unit of the term's downtime, which is 1 less the measure, times the term."""
    rate: Charge
    """What the extra term costs the supplier."""


CLAUSES: dict[str, type[Schema]] = {
    "tiers": Tiers,
    "linear": Linear,
    "lost_yield": LostYield,
    "per_breach": PerBreach,
    "time_below": TimeBelow,
    "per_unit_down": PerUnitDown,
    "restore": Restore,
    "extension": Extension,
}
