"""The keys and columns of a sites study."""

from typing import Annotated, Any, Literal

from pydantic import Field, StrictBool, create_model

from availopt.models.crews._loop import Rules
from availopt.studies.faults import suggest
from availopt.studies.fields import (
    Count,
    CountFromOne,
    Delay,
    Duration,
    Flag,
    Life,
    Money,
    Name,
    Number,
    Parser,
    Ratio,
    Rows,
    Schema,
    Share,
    Time,
)
from availopt.studies.schema import SimulationSpec, StudySpec
from availopt.studies.sites.geography import Coordinate, Latitude, Longitude, Speed
from availopt.studies.units import Reading

RULES = ["weissmann", *(name.replace("_", "-") for name in Rules._fields)]


def _rules(value: object, reading: Reading) -> Rules:
    names = [str(name).replace("_", "-") for name in (value if isinstance(value, list | tuple) else [value])]
    for name in names:
        if name not in RULES:
            raise ValueError(f"'{name}' is not a rule. {suggest(name, RULES)}".rstrip("."))
    return Rules(*(name in names for name in RULES[1:]))


class _Positioned(Schema):
    x: Coordinate = None
    """For travel on a grid, in links, or in straight lines."""
    y: Coordinate = None
    """The other coordinate."""
    lat: Latitude = None
    """Also spelt latitude."""
    lon: Longitude = None
    """Also spelt longitude, long or lng."""
    node: Name = None
    """The place's name in the roads or the matrix. Left out: the row's id."""


class _UnitId(Schema):
    unit: Name
    """The id of a unit, or of a group of like units in one place."""


class _SiteId(Schema):
    site: Name
    """The id of a place where crews could be based."""


class Unit(_Positioned, _UnitId):
    count: Count = None
    """How many units the row stands for. Left out: 1."""
    mtbf: Life = None
    """The time that one unit runs between failures."""
    repair_time: Duration = None
    """The time that a crew spends on the spot."""


class Candidate(_Positioned, _SiteId):
    fixed_cost: Money = None
    """The cost of the site if it is open, over any period that `crew_cost` shares, such as a year."""
    required: Flag = None
    """Whether it must be open."""
    crews: Count = None
    """The current layout. A site with no crews is shut."""
    min_crews: Count = None
    """The fewest crews if it is open. Left out: 1."""
    max_crews: Count = None
    """The most crews that it can hold."""


_ENDS: dict[str, Any] = {
    "from": (Name, Field(description="Where the trip starts.")),
    "to": (Name, Field(description="Where it ends.")),
    "time": (Delay, Field(description="How long it takes.")),
}
Pair = create_model("Pair", __base__=Schema, **_ENDS)
Road = create_model(
    "Road",
    __base__=Pair,
    one_way=(Flag, Field(None, description="Whether it runs only that way. Left out: `travel.one_way`.")),
)


class TravelSpec(Schema):
    kind: Literal["grid", "straight", "great-circle", "roads", "matrix"]
    """How crews get about."""
    link_time: Delay = None
    """On a grid: the time for one link."""
    speed: Speed = None
    """For direct travel, such as `"60 km / hour"`. A bare number is in the unit of x and y, or else in km."""
    detour: Ratio = None
    """The distance driven over the direct one. Left out: 1."""
    roads: Annotated[Any, Rows(Road)] = None
    """A row for each road."""
    one_way: StrictBool = False
    """Whether roads run one way only."""
    matrix: Annotated[Any, Rows(Pair, layout="Give a row for each pair, and not a square.")] = None
    """A row for each directed pair of places."""
    two_way: StrictBool = False
    """Whether a pair that the matrix gives one way takes as long the other way."""
    variation: Number = None
    """Makes each trip's time gamma, with this standard deviation over its mean. Not for a grid."""


class SitesSpec(StudySpec):
    method: Literal["auto", "exact", "simulation"] = "auto"
    """`exact` leaves out queues. `auto` simulates when the study gives failures, repairs and crews."""
    crews: CountFromOne = None
    """How many crews there are. Left out: the goal chooses if they have a price, or else as many as now."""
    crew_cost: Money = None
    """The cost of one crew, over the same period as `fixed_cost`."""
    max_sites: CountFromOne = None
    """The most sites that may be open."""
    max_down: Count = None
    """The system is up while at most so many units are down."""
    response_limit: Time = None
    """The travel time within which a unit counts as covered."""
    busy_share: Share = None
    """For `expected_coverage`, the chance that a crew is busy. Left out: from the failures and repairs."""
    dispatch: Annotated[Rules, Parser(f"one or a list of {', '.join(RULES)}", "text", _rules)] = Rules()
    """Who is sent to what. Left out: `weissmann`, which sends the nearest idle crew, and the oldest job first."""
    units: Annotated[Any, Rows(Unit)]
    """The equipment to be served."""
    candidates: Annotated[Any, Rows(Candidate)] = None
    """The places where crews could be based. Left out: every unit's position."""
    travel: TravelSpec
    """How long it takes to get from place to place."""
    simulation: SimulationSpec | None = None
    """How the reported figures are simulated."""
