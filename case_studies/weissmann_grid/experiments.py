"""Prints the tables of this folder's page: Weissmann's three experiments on his four layouts."""

from itertools import product
from pathlib import Path

import availopt

LAYOUTS = {1: ([6], [6]), 2: ([3, 9], [6]), 4: ([3, 9], [3, 9]), 16: ([2, 5, 8, 11], [2, 5, 8, 11])}
REPAIR, LINK = "units.defaults.repair_time", "travel.link_time"
EXPERIMENTS = {
    "Mean repair": {mean: {REPAIR: mean} for mean in (18, 24, 30, 33, 39)},
    "Mean link": {mean: {LINK: f"exponential(mean={mean})"} for mean in (0.5, 1.5, 2, 2.5)},
    "Mean Erlang repair": {
        mean: {REPAIR: f"erlang(mean={mean}, k=2)", "units.defaults.mtbf": f"lognormal(mean=400, sd={200**0.5})"}
        for mean in (12, 24, 33)
    },
}


def cell(sites, changes):
    homes = [{"site": f"{x} {y}", "x": x, "y": y, "crews": 16 // sites} for x, y in product(*LAYOUTS[sites])]
    result = availopt.evaluate(availopt.load(Path(__file__).parent, changes | {"candidates": homes}))
    row = result.tables["queue"].set_index("metric").loc["system_availability"]
    return f"{row.simulated:.3f} ({row.queue:.3f})"


if __name__ == "__main__":
    for name, cases in EXPERIMENTS.items():
        print(f"\n| {name} | 1 site | 2 | 4 | 16 |\n|---|---|---|---|---|")
        for value, changes in cases.items():
            print(f"| {value} | {' | '.join(cell(sites, changes) for sites in LAYOUTS)} |")
