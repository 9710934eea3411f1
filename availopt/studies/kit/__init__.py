"""`kind = "kit"`: which spares to take on a mission with no resupply."""

from availopt.studies.kinds import Kind
from availopt.studies.kit.inputs import prepare
from availopt.studies.kit.spec import KitSpec

KIND = Kind(KitSpec, prepare, ("mtbf", "replace_time", "mission", "unit_cost", "weight", "volume"))
