"""`kind = "fleet"`: how many like units are up, and what to buy to keep enough of them so."""

from availopt.studies.fleet.prepare import prepare
from availopt.studies.fleet.spec import FleetSpec
from availopt.studies.kinds import Kind

KIND = Kind(FleetSpec, prepare, ("mtbf", "repair_time", "admission_time", "cost", "cost_rate"))
