"""`kind = "warranty"`: what an availability guarantee costs, and what its terms should be."""

from availopt.studies.kinds import Kind
from availopt.studies.warranty.clauses import CLAUSES
from availopt.studies.warranty.prepare import prepare
from availopt.studies.warranty.spec import WarrantySpec

KIND = Kind(
    WarrantySpec,
    prepare,
    ("downtime_cost",),
    {f'A clause with `type = "{name}"`': schema for name, schema in CLAUSES.items()},
)
