"""The spares event loop against SimPy, on Hansen's item A: a depot and four bases with finite shops."""

import random
import statistics

import simpy

import availopt
from availopt.optimize.search.runner import Length
from benchmarks.measure import cpu_seconds, two_threads_over_one

BASES = {"B1": (75, 240, 6), "B2": (75, 192, 4), "B3": (100, 192, 4), "B4": (125, 192, 4)}  # MTBF, transit, stock
DEPOT_STOCK, LOCAL_SHARE, WARM_UP, HORIZON = 4, 0.9, 5000.0, 1e6


def bases(scale):
    return {f"{name}.{copy}": base for name, base in BASES.items() for copy in range(scale)}


def in_simpy(seed, scale):
    """The baseline, which counts only the fill rate."""
    env, rng = simpy.Environment(), random.Random(seed)
    depot_shop, depot_shelf = simpy.Resource(env, 4 * scale), simpy.Container(env, init=DEPOT_STOCK * scale)
    net, counts = {name: stock for name, (_, _, stock) in bases(scale).items()}, [0, 0]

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

    for name, (mtbf, transit, _) in bases(scale).items():
        env.process(failures(name, mtbf, transit))
    env.run(WARM_UP + HORIZON)
    return counts[True] / sum(counts)


def study(replications, scale):
    item = {"item": "A", "unit_cost": 17326, "repair_time": "uniform(low=220, high=260)", "stock": DEPOT_STOCK * scale}
    item |= {"local_repair_fraction": LOCAL_SHARE, "local_repair_time": "uniform(low=100, high=140)"}
    return availopt.Study(
        kind="spares",
        time_unit="hour",
        items=[item],
        sites=[{"site": "depot", "repair_capacity": 4 * scale}]
        + [
            {"site": name, "parent": "depot", "transit_time": base[1], "repair_capacity": 2}
            for name, base in bases(scale).items()
        ],
        item_sites=[
            {"item": "A", "site": name, "demand_rate": 1 / base[0], "stock": base[2]}
            for name, base in bases(scale).items()
        ],
        simulation={"warm_up": WARM_UP, "horizon": HORIZON, "replications": replications},
    )


def ours(prepared, keys):
    """With every tally that a report has."""
    return [prepared.simulator.observe(prepared.simulated.written, key, Length(WARM_UP, HORIZON), True) for key in keys]


if __name__ == "__main__":
    for scale in 1, 10:
        ours(prepared := study(2, scale)._prepared, [0])
        rounds = [
            (*cpu_seconds(in_simpy, seed, scale), cpu_seconds(ours, prepared, range(50))[0] / 50)
            for seed in range(9 if scale == 1 else 3)
        ]
        plain, fill_rate, fast = map(statistics.median, zip(*rounds, strict=True))
        found = availopt.evaluate(study(20, scale)).metrics["fill_rate"]
        print(
            f"{4 * scale} bases: {fast * 1e3:.1f} ms against {plain * 1e3:.0f} ms, {plain / fast:.0f} times as fast; "
            f"fill rate {found:.4f} against {fill_rate:.4f}"
        )
    print(f"two threads are {two_threads_over_one(study(400, 1)):.2f} times as fast as one")
