"""The crews simulation as the shared search sees it."""

from functools import lru_cache
from typing import Any

import numpy as np

from availopt.models._arrays import Floats, Ints
from availopt.models.crews._region import Posting, Region
from availopt.optimize.search.aim import Aim
from availopt.optimize.search.runner import Length
from availopt.optimize.search.sample import Observation
from availopt.optimize.sites.problem import LOCATED, Goal, Siting, loosened

SIMULATED = ("unit_availability", "system_availability", "response_time", "mean_travel_distance", "utilization")
DETAILS = ("down_time", "travel_distance_variance", "system_up_time", "system_down_time")
MEASURES = (*LOCATED, *SIMULATED, *DETAILS)


def aim_of(goal: Goal) -> Aim:
    limited = np.array([MEASURES.index(name) for name in goal.limits], np.int64)
    return Aim(
        MEASURES.index(goal.objective), limited, np.array([max(limit, loosened(0)) for limit in goal.limits.values()])
    )


class SitesSimulator:
    def __init__(self, region: Region, siting: Siting, homes: Ints) -> None:
        """`homes` is each candidate's place."""
        self.region, self.siting, self.homes, self.event_rate = region, siting, homes, region.failure_rate
        self._posted = lru_cache(16)(self._post)

    def __reduce__(self) -> tuple[type["SitesSimulator"], tuple[Region, Siting, Ints]]:
        return SitesSimulator, (self.region, self.siting, self.homes)  # without its cache

    def _post(self, sites: tuple[int, ...], crews: tuple[int, ...]) -> tuple[Posting, list[float]]:
        layout, at = np.zeros(self.homes.size, np.int64), np.array(sites)
        layout[at] = crews
        found = self.siting.measures(layout)
        travel, times = self.region.travel, self.siting.times[at]
        distances = times / travel.pace if travel.pace else travel.distances(self.homes[at], np.arange(times.shape[1]))
        posting = self.region.post(self.homes[at], layout[at], distances)
        return posting, [found.get(name, 0.0) for name in LOCATED]

    def posting(self, plan: Ints) -> tuple[Posting, list[float]]:
        return self._posted(tuple((sites := np.flatnonzero(plan)).tolist()), tuple(plan[sites].tolist()))

    def settling_time(self, plan: Ints) -> float:
        region, travel = self.region, self.posting(plan)[0].travel_time
        service, crews, life = region.repair_time + 2 * travel, int(plan.sum()), region.size / region.failure_rate
        slack = 1 - np.sqrt(min(region.failure_rate * service / crews, 1.0))
        spread = max(repair.variance / (repair.mean**2 or 1.0) for repair in set(region.repair))
        return float(
            3 * max(spread, 1) * (service + min(service / crews / max(slack**2, 1e-300), life))
            + 6 * region.queue(crews, travel).wait
        )

    def congestion(self, plan: Ints, key: int, length: Length, periods: int) -> Floats:
        return self.region.replicate(self.posting(plan)[0], key, *length, periods).down

    def observe(self, plan: Ints, key: int, length: Length, in_full: bool) -> Observation:
        posting, located = self.posting(plan)
        run, horizon = self.region.replicate(posting, key, *length), length.horizon
        jobs, distance, squares, response, down_time, system_down, outages = run.tally.item()
        ratios = [
            *((value, 1) for value in located),
            (run.down[0] / self.region.size, 1),
            (system_down / horizon, 1),
            (response, jobs),
            (distance, jobs),
            (run.sites["busy"].sum() / horizon / posting.crews.size, 1),
            (down_time, jobs),
            (max(squares - distance**2 / max(jobs, 1), 0), max(jobs - 1, 0)),
            (horizon - system_down, outages),
            (system_down, outages),
        ]
        details: dict[str, Any] = {}
        if in_full:
            down = run.downtime / horizon / np.maximum(self.region.count, 1)
            details = {"down": down, "down_squares": down**2, "jobs": run.sites["jobs"], "busy": run.sites["busy"]}
        parts, wholes = np.array(ratios, np.float64).T
        return Observation(parts, wholes, details)
