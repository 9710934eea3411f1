"""Where to base crews: location programs, and the layouts that the simulation search tries."""
