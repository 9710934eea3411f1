"""The search for layouts against enumeration, on small regions of unlike units. Half ask for the least cost."""

import sys
import time
from itertools import combinations_with_replacement

import numpy as np

import availopt
from availopt.optimize.search.options import Options
from availopt.optimize.search.runner import Length, running
from availopt.optimize.search.sample import Sample
from availopt.optimize.sites.simulator import MEASURES
from availopt.optimize.solver import Effort

SEARCHES, HOMES, TIE = int(sys.argv[1]) if sys.argv[1:] else 20, 6, 0.005
DISPATCH = "weissmann", "weissmann", "nearest-free", "nearest-job", "district", "return-to-base", "weissmann"


def region(number):
    rng = np.random.default_rng(number)
    lives = rng.lognormal(5.3, 0.7, 24) * rng.uniform(0.7, 2)
    units = [
        {
            "unit": n,
            "x": x,
            "y": y,
            "mtbf": lives[n] if n % 3 else f"weibull(mean={lives[n]}, shape=2)",
            "repair_time": rng.uniform(1, 8),
        }
        for n, (x, y) in enumerate(rng.random((24, 2)) * 10)
    ]
    homes = [
        {"site": n, "x": x, "y": y, "fixed_cost": int(rng.integers(10, 50))}
        for n, (x, y) in enumerate(rng.random((HOMES, 2)) * 10)
    ]
    keys = {
        "kind": "sites",
        "time_unit": "hour",
        "travel": {"kind": "straight", "speed": 1},
        "crew_cost": 100,
        "max_sites": 3,
    }
    return keys | {"units": units, "candidates": homes, "dispatch": DISPATCH[number % 7]}


def enumerated(keys, crews):
    """Every layout's share of time down, to about 0.1% against the others, and its cost."""
    simulator = availopt.Study(**keys)._prepared.simulator
    layouts = [
        np.bincount(at, minlength=HOMES)
        for size in crews
        for at in combinations_with_replacement(range(HOMES), size)
        if len(set(at)) <= 3
    ]
    samples = [Sample(layout) for layout in layouts]
    with running(simulator, Options(999, 2)) as runner:
        runner.extend(samples, 4, 0, Length(2000, 1e5 / simulator.event_rate), Effort())
    down = MEASURES.index("unit_availability")
    return {tuple(each.plan): (each.estimate().value[down], simulator.siting.cost(each.plan)) for each in samples}


if __name__ == "__main__":
    outcomes, seconds = [], 0.0
    for number in range(SEARCHES):
        keys, by_cost = region(number), number % 2
        truth = enumerated(keys, range(1, 6) if by_cost else [4])
        limit = np.quantile([down for down, _ in truth.values()], 0.1 + number % 5 / 10)
        goal = (
            {"minimize": "cost", "at_least": {"unit_availability": 1 - limit}}
            if by_cost
            else {"maximize": "unit_availability"}
        )
        start = time.perf_counter()
        result = availopt.run(availopt.Study(**keys, goal=goal, **{} if by_cost else {"crews": 4}), seed=number)
        seconds += time.perf_counter() - start
        down, cost = truth.get(tuple(result.tables["plan"].crews), (np.inf, np.inf))
        if by_cost:  # a layout within the tie of the limit may be called either way
            least = min(cost for down, cost in truth.values() if down <= limit * (1 - TIE))
            outcomes.append((down <= limit * (1 + TIE) and cost <= least, max(cost / least - 1, 0)))
        else:
            outcomes.append((down <= min(truth.values())[0] * (1 + TIE), down / min(truth.values())[0] - 1))
        print(f"{number + 1} of {SEARCHES}: {outcomes[-1][1]:.2%}", file=sys.stderr)
    for name, (is_best, excess) in zip(
        ("most availability", "least cost"), (np.array(outcomes[first::2]).T for first in (0, 1)), strict=True
    ):
        print(
            f"{name}: {is_best.sum():.0f} of {is_best.size} are the best or tie with it; "
            f"the worst is {excess.max():.2%} off"
        )
    print(f"a search takes {seconds / SEARCHES:.1f} s")
