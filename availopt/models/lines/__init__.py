"""Machines in a line with buffers between them, which fail only while they work (Gershwin and Berman 1978)."""

from availopt.models.lines._line import Performance
from availopt.models.lines._public import TwoMachines, evaluate, two_machines

__all__ = ["Performance", "TwoMachines", "evaluate", "two_machines"]
