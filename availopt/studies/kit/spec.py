"""The keys and columns of a kit study."""

from typing import Annotated, Any, Literal

from availopt.studies.fields import Count, CountFromOne, Duration, Life, Money, Name, Number, Rows, Schema, Share, Time
from availopt.studies.schema import StudySpec

COLUMNS = {"cost": "unit_cost", "weight": "weight", "volume": "volume"}  # what a kit takes, and where it is given
SIZES = ("weight", "volume")


class KitItem(Schema):
    item: Name
    """The part's id."""
    unit_cost: Money = None
    """The price of one spare."""
    weight: Number = None
    """Of one spare, in any one unit, which the header may state: `weight (kg)`."""
    volume: Number = None
    """Of one spare, in any one unit."""
    mtbf: Life
    """The life of one unit, from new."""
    replace_time: Duration = None
    """The time to fit a spare. Left out: 0."""
    quantity: CountFromOne = None
    """How many units are installed. All are needed, and they share the spares. Left out: 1."""
    stock: Count = None
    """The current kit."""
    min_stock: Count = None
    """The least that a kit may hold."""
    max_stock: Count = None
    """The most that a kit may hold."""


class KitSpec(StudySpec):
    method: Literal["auto", "exact"] = "auto"
    """There is one method, which is exact for exponential times and numerical for others."""
    mission: Time
    """How long the kit must last."""
    measure: Literal["end", "mean", "minimum"] = "end"
    """Which availability counts: that at the mission's end, or its mean or minimum over the mission."""
    tolerance: Share = 0.001
    """How near MTTF / (MTTF + MTTR) must be to an item's true availability to be called adequate."""
    items: Annotated[Any, Rows(KitItem)]
    """A row for each part."""
