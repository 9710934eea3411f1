"""The crews event loop against SimPy, on Weissmann's grid."""

import random
import statistics
from collections import deque
from dataclasses import dataclass
from itertools import product

import simpy

import availopt
from availopt.optimize.search.runner import Length
from benchmarks.measure import cpu_seconds, two_threads_over_one

WARM_UP, HORIZON, MTBF = 2500.0, 120_000.0, 400.0
LAYOUTS = {1: [6], 4: [3, 9], 16: [2, 5, 8, 11], 169: range(2, 39, 3)}


def units(homes):
    """Nine for each crew."""
    return list(product(range(1, round(3 * len(homes) ** 0.5) + 1), repeat=2))


def links(a, b):
    return abs(a[0] - b[0]) + abs(a[1] - b[1])


@dataclass(eq=False)
class Crew:
    home: tuple
    at: tuple
    job: tuple | None = None
    wake: simpy.Event | None = None


def in_simpy(homes, repair_time, seed):
    """The baseline, which counts only the system's availability."""
    env, rng, idle, returning, queue = simpy.Environment(), random.Random(seed), [], [], deque()
    down, last, up_time = 0, 0.0, 0.0

    def count(change):
        nonlocal down, last, up_time
        up_time += max(env.now - max(last, WARM_UP), 0.0) * (down <= len(homes))
        last, down = env.now, down + change

    def unit(node):
        while True:
            yield env.timeout(rng.expovariate(1 / MTBF))
            count(+1)
            repaired = env.event()
            if pool := idle or returning:
                pool.remove(crew := min(pool, key=lambda each: links(each.at, node)))
                crew.job = node, repaired
                if pool is idle:
                    crew.wake.succeed()
            else:
                queue.append((node, repaired))
            yield repaired
            count(-1)

    def go_home(crew):
        returning.append(crew)
        along_y = True
        while crew.job is None and crew.at != crew.home:
            (x, y), (home_x, home_y) = crew.at, crew.home
            along_y = y != home_y and (along_y or x == home_x)
            crew.at = (x, y + (1 if home_y > y else -1)) if along_y else (x + (1 if home_x > x else -1), y)
            along_y = not along_y
            yield env.timeout(rng.expovariate(1))
        if crew.job is None:
            returning.remove(crew)

    def work(crew):
        while True:
            if crew.job is None:
                crew.wake = env.event()
                idle.append(crew)
                yield crew.wake
            node, repaired = crew.job
            travel = rng.gammavariate(distance, 1) if (distance := links(crew.at, node)) else 0.0
            yield env.timeout(travel + rng.expovariate(1 / repair_time))
            repaired.succeed()
            crew.at, crew.job = node, queue.popleft() if queue else None
            if crew.job is None:
                yield from go_home(crew)

    for home in homes:
        env.process(work(Crew(home, home)))
    for node in units(homes):
        env.process(unit(node))
    env.run(WARM_UP + HORIZON)
    count(0)
    return up_time / HORIZON


def study(homes, repair_time, **keys):
    return availopt.Study(
        kind="sites",
        time_unit="hour",
        units=[{"unit": f"{x} {y}", "x": x, "y": y, "mtbf": MTBF, "repair_time": repair_time} for x, y in units(homes)],
        candidates=[{"site": f"{x} {y}", "x": x, "y": y, "crews": homes.count((x, y))} for x, y in sorted(set(homes))],
        travel={"kind": "grid", "link_time": "exponential(mean=1)"},
        max_down=len(homes),
        **keys,
    )


def ours(prepared, keys):
    """With every tally that a report has."""
    return [prepared.simulator.observe(prepared.inputs.current, key, Length(WARM_UP, HORIZON), True) for key in keys]


if __name__ == "__main__":
    for sites, repair_time in (1, 24), (4, 24), (16, 24), (16, 33), (169, 16):
        homes = list(product(LAYOUTS[sites], repeat=2)) * max(16 // sites, 1)
        ours(prepared := study(homes, repair_time)._prepared, [0])
        rounds = [
            (*cpu_seconds(in_simpy, homes, repair_time, seed), cpu_seconds(ours, prepared, range(50))[0] / 50)
            for seed in range(5 if sites < 100 else 2)
        ]
        plain, availability, fast = map(statistics.median, zip(*rounds, strict=True))
        found = availopt.evaluate(study(homes, repair_time)).metrics["system_availability"]
        print(
            f"{sites} sites, repair {repair_time}: {fast * 1e3:.1f} ms against {plain * 1e3:.0f} ms, "
            f"{plain / fast:.0f} times as fast; system availability {found:.3f} against {availability:.3f}"
        )
    many = study([(6, 6)] * 16, 24, simulation={"warm_up": WARM_UP, "horizon": HORIZON, "replications": 300})
    print(f"two threads are {two_threads_over_one(many):.2f} times as fast as one")
