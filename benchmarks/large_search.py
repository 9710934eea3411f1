"""200 items at a depot and four bases with busy shops, optimized on two threads."""

import time

import numpy as np

import availopt
from benchmarks.measure import peak_megabytes

SYSTEMS, BUSY = np.array([48, 36, 30, 24]), 0.93


def study():
    rng = np.random.default_rng(0)
    mtbf, share = np.ceil(rng.lognormal(8.3, 0.8, 200)), rng.choice([0.2, 0.5, 0.8], 200)
    depot_time, local_time = rng.integers(4, 15, 200), rng.uniform(1, 4, 200).round(1)
    items = [
        {"item": f"P{i}", "unit_cost": np.ceil(rng.lognormal(7.5, 1.1)), "mtbf": mtbf[i], "repair_time": depot_time[i]}
        | {"local_repair_fraction": share[i], "local_repair_time": local_time[i]}
        for i in range(200)
    ]
    base_loads = SYSTEMS * ((share / mtbf) @ local_time)
    channels = np.floor(base_loads / BUSY)
    usage = BUSY * channels / base_loads
    depot_load = (SYSTEMS @ usage) * ((1 - share) / mtbf) @ depot_time
    sites = [{"site": "depot", "repair_capacity": np.ceil(depot_load / BUSY)}] + [
        {"site": f"B{j}", "parent": "depot", "transit_time": 2 + j, "systems": count}
        | {"usage": usage[j], "repair_capacity": channels[j]}
        for j, count in enumerate(SYSTEMS)
    ]
    goal = {"minimize": "cost", "at_least": {"availability": 0.95}}
    return availopt.Study(kind="spares", time_unit="day", items=items, sites=sites, goal=goal)


if __name__ == "__main__":
    start = time.perf_counter()
    result = availopt.run(study(), workers=2)
    print(f"{time.perf_counter() - start:.0f} s, {peak_megabytes():.0f} MB, {result.evidence['plans_tried']} plans")
    print("utilization:", *(f"{share:.0%}" for share in result.tables["shops"].utilization))
    print(result.summary(), *result.warnings, sep="\n")
