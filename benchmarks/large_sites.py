"""Time and memory to place 30 crews among 2,000 units, and among ten times as many."""

import numpy as np
import pandas as pd

import availopt
from benchmarks.measure import searched


def study(size, candidates):
    rng = np.random.default_rng(0)
    towns = rng.uniform((44, 0), (48, 6), (40, 2))
    lat, lon = (towns[rng.integers(40, size=size)] + rng.normal(0, 0.15, (size, 2))).T
    lives = rng.lognormal(0, 0.5, size) * size / 2.4
    units = pd.DataFrame(
        {"unit": range(size), "lat": lat, "lon": lon, "mtbf": lives, "repair_time": rng.uniform(2, 8, size)}
    )
    keys = (
        {"candidates": units[["unit", "lat", "lon"]][:candidates].rename(columns={"unit": "site"})}
        if candidates
        else {}
    )
    travel, goal = {"kind": "great-circle", "speed": 60, "detour": 1.3}, {"maximize": "unit_availability"}
    return availopt.Study(
        kind="sites", time_unit="hour", units=units, travel=travel, crews=30, max_sites=15, goal=goal, **keys
    )


if __name__ == "__main__":
    for size, candidates in (2000, 100), (20_000, 100), (20_000, None):
        result, timing = searched(study(size, candidates))
        down = 1 - result.tables["comparison"].set_index("plan").unit_availability
        print(
            f"{size:,} units, {candidates or 'all as'} candidates: {timing}; {result.evidence['plans_tried']} layouts; "
            f"{1 - down['recommended'] / down['p-median']:.1%} less downtime than the p-median"
        )
