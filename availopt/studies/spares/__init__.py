"""`kind = "spares"`: how many spares of which items, and where."""

from availopt.studies.kinds import Kind
from availopt.studies.spares.spec import SparesSpec
from availopt.studies.spares.study import prepare

KIND = Kind(SparesSpec, prepare)
