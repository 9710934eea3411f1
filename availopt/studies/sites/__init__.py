"""`kind = "sites"`: where to base repair crews, and how many."""

from availopt.studies.kinds import Kind
from availopt.studies.sites.prepare import prepare
from availopt.studies.sites.spec import SitesSpec

KIND = Kind(SitesSpec, prepare)
