"""The spares event loop against SimPy, on Hansen's item A: a depot and four bases with finite shops."""

import random
import statistics
import time

import simpy

import availopt
from availopt.optimize.search.runner import Length
from benchmarks.measure import cpu_seconds

BASES = {"B1": (75, 240, 6), "B2": (75, 192, 4), "B3": (100, 192, 4), "B4": (125, 192, 4)}  # MTBF, transit, stock
DEPOT_STOCK, LOCAL_SHARE, WARM_UP, HORIZON = 4, 0.9, 5000.0, 1e6


def in_simpy(seed):
    """The baseline, which counts only the fill rate."""
    env, rng = simpy.Environment(), random.Random(seed)
    depot_shop, depot_shelf = simpy.Resource(env, 4), simpy.Container(env, init=DEPOT_STOCK)
    net, counts = {name: stock for name, (_, _, stock) in BASES.items()}, [0, 0]

    def repair(shop, low, high):
        with shop.request() as turn:
            yield turn
            yield env.timeout(rng.uniform(low, high))

    def repair_at_depot():
        yield from repair(depot_shop, 220, 260)
        depot_shelf.put(1)

    def resupply(name, shop, transit):
        if rng.random() < LOCAL_SHARE:
            yield from repair(shop, 100, 140)
        else:
            env.process(repair_at_depot())
            yield depot_shelf.get(1)
            yield env.timeout(transit)
        net[name] += 1

    def failures(name, mtbf, transit):
        shop = simpy.Resource(env, 2)
        while True:
            yield env.timeout(rng.expovariate(1 / mtbf))
            if env.now > WARM_UP:
                counts[net[name] > 0] += 1
            net[name] -= 1
            env.process(resupply(name, shop, transit))

    for name, (mtbf, transit, _) in BASES.items():
        env.process(failures(name, mtbf, transit))
    env.run(WARM_UP + HORIZON)
    return counts[True] / sum(counts)


def study(replications):
    item = {"item": "A", "unit_cost": 17326, "repair_time": "uniform(low=220, high=260)", "stock": DEPOT_STOCK}
    item |= {"local_repair_fraction": LOCAL_SHARE, "local_repair_time": "uniform(low=100, high=140)"}
    return availopt.Study(
        kind="spares",
        time_unit="hour",
        items=[item],
        sites=[{"site": "depot", "repair_capacity": 4}]
        + [
            {"site": name, "parent": "depot", "transit_time": base[1], "repair_capacity": 2}
            for name, base in BASES.items()
        ],
        item_sites=[
            {"item": "A", "site": name, "demand_rate": 1 / base[0], "stock": base[2]} for name, base in BASES.items()
        ],
        simulation={"warm_up": WARM_UP, "horizon": HORIZON, "replications": replications},
    )


def ours(prepared, keys):
    """With every tally that a report has."""
    return [prepared.simulator.observe(prepared.simulated.written, key, Length(WARM_UP, HORIZON), True) for key in keys]


def wall_seconds(workers):
    start = time.perf_counter()
    result = availopt.evaluate(study(400), workers=workers)
    return time.perf_counter() - start, result


if __name__ == "__main__":
    prepared = study(2)._prepared
    ours(prepared, [0])
    rounds = [(cpu_seconds(in_simpy, seed), cpu_seconds(ours, prepared, range(100))[0] / 100) for seed in range(9)]
    plain, fast = statistics.median(theirs[0] for theirs, _ in rounds), statistics.median(mine for _, mine in rounds)
    ratio = statistics.median(theirs[0] / mine for theirs, mine in rounds)
    print(f"a replication: {fast * 1e3:.1f} ms against {plain * 1e3:.0f} ms, {ratio:.0f} times as fast")
    (one, result), (two, _) = wall_seconds(1), wall_seconds(2)
    print(
        f"fill rate {result.metrics['fill_rate']:.4f} against {statistics.mean(theirs[1] for theirs, _ in rounds):.4f}"
    )
    print(f"two threads are {one / two:.2f} times as fast as one")
