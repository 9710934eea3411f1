"""`kind = "buffers"`: how many slots a production line needs, and between which machines."""

from availopt.studies.buffers.prepare import prepare
from availopt.studies.buffers.spec import BuffersSpec
from availopt.studies.kinds import Kind

KIND = Kind(BuffersSpec, prepare, ("cycle_time", "mtbf", "repair_time", "margin", "slot_cost", "holding_cost"))
