"""`kind = "spares"`: how many spares of which items, and where."""

from availopt.studies.kinds import Kind
from availopt.studies.spares.prepare import prepare
from availopt.studies.spares.spec import SparesSpec

KIND = Kind(
    SparesSpec,
    prepare,
    (
        "mtbf",
        "demand_rate",
        "history",
        "life",
        "repair_time",
        "local_repair_time",
        "local_repair_fraction",
        "condemn_fraction",
        "lead_time",
        "transit_time",
        "usage",
        "unit_cost",
    ),
)
