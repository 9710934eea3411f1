"""A device on a mission with a finite number of spares and no resupply (Park 1979).

>>> from availopt.models import kits
>>> round(float(kits.availability(time=1000, mtbf=250, replace_time=50, spares=5)), 4)
0.7704
"""

from availopt.models.kits._measures import (
    adequate_spares,
    availability,
    increment,
    mean_availability,
    minimum_availability,
)

__all__ = ["adequate_spares", "availability", "increment", "mean_availability", "minimum_availability"]
