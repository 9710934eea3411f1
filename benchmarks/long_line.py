"""The fewest slots for a line of 30 machines, by decomposition alone and with confirmation."""

import time

import numpy as np

import availopt


def study(size, processing, **keys):
    rng = np.random.default_rng(0)
    cycles = np.ones(size) if processing == "synchronous" else rng.uniform(0.9, 1.1, size)
    rows = zip(cycles, rng.uniform(80, 200, size), rng.uniform(5, 15, size), strict=True)
    machines = [
        {"machine": at, "cycle_time": cycle, "mtbf": life, "repair_time": repair}
        for at, (cycle, life, repair) in enumerate(rows)
    ]
    goal = {"minimize": "slots", "at_least": {"throughput": 0.82 if processing == "synchronous" else 0.72}}
    return availopt.Study(
        kind="buffers", time_unit="minute", processing=processing, machines=machines, goal=goal, **keys
    )


if __name__ == "__main__":
    availopt.evaluate(study(9, "exponential"))
    for processing in "exponential", "synchronous":
        for method in "decomposition", "auto":
            start = time.perf_counter()
            result = availopt.run(study(30, processing, method=method), workers=2)
            plans = result.tables["comparison"]
            found = "; ".join(f"{row.plan} {row.slots:.0f} slots, {row.throughput:.4f}" for row in plans.itertuples())
            print(f"{processing}, {method}: {time.perf_counter() - start:.1f} s; {found}", flush=True)
