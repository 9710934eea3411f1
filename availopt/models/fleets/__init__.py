"""A fleet of like units and one repair shop (Marshall 1983)."""

from availopt.models.fleets._public import Chances, FluidPath, fluid, markov

__all__ = ["Chances", "FluidPath", "fluid", "markov"]
