"""The records that the event loop works on. An index of -1 means none."""

from functools import partial
from typing import NamedTuple

from availopt.models._arrays import Floats
from availopt.models._calendar import Calendar
from availopt.models._random import Laws
from availopt.models._records import Records, record

REACH = 12  # net stock is counted within this of zero
BINS, BINS_PER_DOUBLING = 192, 8  # for durations; a point's usual one lies in the middle
FOR_SYSTEM, SHIPMENT, REPAIR, PURCHASE = range(4)
_record = partial(record, unsigned="head tail free point site behind")

LINE = _record("head tail size")  # a first-in, first-out list of tickets
POINT = _record(
    # what it is, its laws, and its state
    "site supplier first_child next_child order_quantity repair_batch stops is_serial "
    "repair_time transit_time lead_time mtbf life initial_age "
    "net owed queued",
    "repair_chance parent_share variance_ratio wear_share per_duration changed",
    *((name, LINE) for name in ("waiting", "shelf", "gathered", "condemned")),
)
SHOP = _record("channels overflow_queue busy first_system systems down", "usage", ("queue", LINE))
SYSTEM = _record("site holes parked", "down_since downtime", ("outage", "i8"))
# A place in a system for a unit whose failures are not Poisson. Its times are on the system's own clock.
PLACE = _record("point system next", "fails_at wears_at downtime_seen", ("key", "u8"))
# Something that waits or is under way. `life` is what is left of its unit's life, or by the calendar its end.
TICKET = _record("behind kind point system place", "since life", ("key", "u8"))
CLOCK = _record(
    "free spare by_calendar steady", "now start next_demand", ("key", "u8"), ("draws", "i8"), ("logged", "i8")
)

# Sums over one period. Those of a level are its integral over time.
POINT_TALLY = _record(
    "least most longest_queue",
    "demands filled own_demands own_unfilled on_shelf in_stock backorders own_backorders queue "
    "repairs condemned overflowed",
)
SITE_TALLY = _record("longest_queue", "busy queue down")
DURATIONS = _record("", "total squares least most", ("bins", "f8", (BINS,)))


class State(NamedTuple):
    points: Records
    shops: Records
    systems: Records
    places: Records
    tickets: Records
    clock: Records  # one record
    events: Calendar
    laws: Laws
    point_tally: Records  # of the period under way, and a last one that stays blank
    site_tally: Records
    net_stock: Floats  # by point: time at each net stock, and demands that met it
    outages: Records
    durations: Records  # by point: of repairs, and of resupply by other ways; no rows if they are not wanted
