"""20 and 200 items at a depot and four bases with busy shops, optimized on two threads."""

import numpy as np

import availopt
from benchmarks.measure import searched

SYSTEMS, BUSY = np.array([48, 36, 30, 24]), 0.93


def study(size, **search):
    rng = np.random.default_rng(0)
    mtbf, share = np.ceil(rng.lognormal(8.3, 0.8, size) * size / 200), rng.choice([0.2, 0.5, 0.8], size)
    depot_time, local_time = rng.integers(4, 15, size), rng.uniform(1, 4, size).round(1)
    items = [
        {"item": f"P{i}", "unit_cost": np.ceil(rng.lognormal(7.5, 1.1)), "mtbf": mtbf[i], "repair_time": depot_time[i]}
        | {"local_repair_fraction": share[i], "local_repair_time": local_time[i]}
        for i in range(size)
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
    return availopt.Study(kind="spares", time_unit="day", items=items, sites=sites, goal=goal, search=search)


if __name__ == "__main__":
    availopt.run(study(20, time_limit=1))  # compiles, if need be
    for size in 20, 200:
        result, timing = searched(study(size))
        cost, busy = result.tables["comparison"].set_index("plan").cost, result.tables["shops"].utilization
        print(
            f"{size} items: {timing}; {result.evidence['plans_tried']} plans; shops {busy.min():.0%} to "
            f"{busy.max():.0%} busy; {cost.iloc[0] / cost.get('analytic start', cost.iloc[0]) - 1:+.1%} on the start"
        )
