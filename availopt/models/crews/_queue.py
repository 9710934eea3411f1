"""The finite-population queue, M/M/c//N."""

from dataclasses import dataclass

import numpy as np

from availopt.models._arrays import Floats, checked, whole


@dataclass(frozen=True)
class Queue:
    """A steady state. `down[n]` is the chance that n units are down, and `wait` the mean wait for a crew."""

    down: Floats
    unit_availability: float
    utilization: float
    wait: float

    def system_availability(self, max_down: int) -> float:
        """The chance that at most so many units are down."""
        return min(float(self.down[: int(whole("max_down", max_down, ())) + 1].sum()), 1.0)


def finite_queue(units: int, crews: int, mtbf: float, service_time: float) -> Queue:
    """Like units that fail while they are up, and crews that each serve one at a time, all in exponential times.

    With n of N units down, P(n + 1) / P(n) = (N − n) × service_time / (mtbf × min(n + 1, crews)).
    """
    size, servers = int(whole("units", units, (), 1)), int(whole("crews", crews, (), 1))
    life, service = float(checked("mtbf", mtbf, (), 1e-300)), float(checked("service_time", service_time, ()))
    count = np.arange(size + 1)
    busy = np.minimum(count, servers)
    with np.errstate(divide="ignore"):
        logs = np.append(0.0, np.cumsum(np.log((size - count[:-1]) * (service / life) / busy[1:])))
    down = np.exp(logs - logs.max())
    down /= down.sum()
    up, working, idle = (float(down @ each) for each in (size - count, busy, servers - busy))
    return Queue(down, up / size, working / (working + idle), float(down @ (count - busy)) * life / max(up, 1e-300))
