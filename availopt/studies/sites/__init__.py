"""`kind = "sites"`: where to base repair crews, and how many."""

from availopt.studies.kinds import Kind
from availopt.studies.sites.prepare import prepare
from availopt.studies.sites.spec import SitesSpec

KIND = Kind(SitesSpec, prepare, ("mtbf", "repair_time", "speed", "link_time", "time", "crew_cost", "fixed_cost"))
