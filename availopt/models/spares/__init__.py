"""Spares on a tree of sites with ample repair shops: METRIC, VARI-METRIC and the exact convolution.

>>> from availopt.models import spares
>>> round(float(spares.fill_rate(pipeline=3, stock=7)), 4)
0.9665
>>> network = spares.Network(demand_rate=[[0, 1, 1]], site_parent=[-1, 0, 0], repair_time=2, transit_time=1)
>>> round(spares.evaluate(network, stock=[[4, 2, 2]]).backorders, 4)
0.5409
"""

from availopt.models.spares._network import Network
from availopt.models.spares._service import Service, backorders, evaluate, fill_rate

__all__ = ["Network", "Service", "backorders", "evaluate", "fill_rate"]
