"""How often a 95% interval holds the truth, over 1,000 seeds, with automatic warm-up, length and replications."""

import sys

import availopt
from benchmarks.busy_shop import Case

SEEDS, PRECISION = int(sys.argv[1]) if sys.argv[1:] else 1000, 0.02

if __name__ == "__main__":
    cases, covered = [Case(number) for number in range(0, 20, 2)], {"backorders": 0, "fill_rate": 0}
    for seed in range(SEEDS):
        case = cases[seed % len(cases)]
        stock = [2] * len(case.rates)
        result = availopt.evaluate(case.study(stock, simulation={"precision": PRECISION}), seed=seed)
        for name in covered:
            covered[name] += (
                result.metrics[name].low <= getattr(case, name)(stock, case.channels[0]) <= result.metrics[name].high
            )
    print(*(f"{name}: covered for {count / SEEDS:.1%} of {SEEDS:,} seeds" for name, count in covered.items()), sep="\n")
