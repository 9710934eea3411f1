"""The fewest slots for lines of 3 and 30 machines: by decomposition alone, with confirmation, and slot by slot."""

import numpy as np

import availopt
from availopt.models import lines
from benchmarks.measure import wall_seconds

TARGETS = {"exponential": 0.72, "synchronous": 0.82}


def times(size, processing):
    rng = np.random.default_rng(0)
    cycles = np.ones(size) if processing == "synchronous" else rng.uniform(0.9, 1.1, size)
    return cycles, rng.uniform(80, 200, size), rng.uniform(5, 15, size)


def study(size, processing, **keys):
    machines = [
        {"machine": at, "cycle_time": cycle, "mtbf": life, "repair_time": repair}
        for at, (cycle, life, repair) in enumerate(zip(*times(size, processing), strict=True))
    ]
    goal = {"minimize": "slots", "at_least": {"throughput": TARGETS[processing]}}
    return availopt.Study(
        kind="buffers", time_unit="minute", processing=processing, machines=machines, goal=goal, **keys
    )


def slot_by_slot(size):
    """The baseline: add the slot that gains most, by our own compiled decomposition, until the target is met."""
    line, buffers, rate = times(size, "exponential"), np.zeros(size - 1, int), 0.0
    while rate < TARGETS["exponential"]:
        tries = buffers + np.eye(size - 1, dtype=int)
        rates = [lines.evaluate(*line, each, method="decomposition").throughput for each in tries]
        buffers, rate = tries[np.argmax(rates)], max(rates)
    return buffers.sum()


if __name__ == "__main__":
    availopt.evaluate(study(9, "exponential")), availopt.run(study(3, "exponential")), slot_by_slot(3)
    for size in 3, 30:
        print("{} machines, slot by slot: {:.2f} s; {} slots".format(size, *wall_seconds(slot_by_slot, size)))
        for processing in TARGETS:
            for method in "decomposition", "auto":
                seconds, result = wall_seconds(availopt.run, study(size, processing, method=method), workers=2)
                plans = result.tables["comparison"].itertuples()
                found = "; ".join(f"{row.plan} {row.slots:.0f} slots, {row.throughput:.4f}" for row in plans)
                print(f"  {processing}, {method}: {seconds:.2f} s; {found}", flush=True)
