"""The whole VARI-METRIC cost curve for a depot and 20 bases, from a list of items to the curve's points."""

import statistics

import numpy as np

from availopt.models.spares import Network
from availopt.optimize.choices import Catalogue
from availopt.optimize.marginal import cost_curve
from availopt.optimize.spares.enumerate import Enumerator
from availopt.optimize.spares.space import Space
from benchmarks import plain_spares
from benchmarks.measure import cpu_seconds, peak_megabytes

ITEMS, BASES, FLOOR = 10_000, 20, 1e-9


def our_curve(items, workers=1):
    def column(name):
        return np.array([[getattr(item, name)] for item in items])

    network = Network(
        demand_rate=np.pad([item.demand for item in items], ((0, 0), (1, 0))),
        site_parent=[-1] + [0] * BASES,
        transit_time=[0, *items[0].transit],
        repair_time=column("depot_time"),
        local_repair_fraction=column("local_fraction"),
        local_repair_time=column("local_time"),
    )
    nothing = np.zeros(network.shape, np.int64)
    space = Space(network, nothing, nothing + 10**9, FLOOR, "vari-metric")
    assert not space.is_large.any()
    enumerator = Enumerator(network, column("cost") + nothing, "vari-metric", ["backorders"], FLOOR)
    return cost_curve(Catalogue(space.builders(enumerator, space.families, space.whole), workers), np.ones(BASES + 2))


def median_seconds(items):
    return statistics.median(cpu_seconds(our_curve, items)[0] for _ in range(3))


if __name__ == "__main__":
    items = plain_spares.catalogue(ITEMS, BASES)
    ours = our_curve(items)  # compiles, if need be
    before, memory = median_seconds(items), peak_megabytes()
    plain, (cost, backorders) = cpu_seconds(plain_spares.cost_curve, items)
    seconds = (before + median_seconds(items)) / 2  # on either side of the baseline, as a shared machine's speed drifts
    useful = backorders > 1
    difference = np.abs(np.interp(cost[useful], ours.cost, ours.loss) / backorders[useful] - 1).max()
    print(
        f"{ITEMS:,} items: {seconds:.2f} s against {plain:.1f} s, {plain / seconds:.1f} times as fast, {memory:.0f} MB"
    )
    print(f"{ours.cost.size:,} points against {cost.size:,}; backorders above 1 differ by {difference:.0e} at most")
    few = plain_spares.catalogue(ITEMS // 10, BASES)
    print(f"{len(few):,} items: {cpu_seconds(plain_spares.cost_curve, few)[0] / median_seconds(few):.1f} times as fast")
    for size in ITEMS // 10, ITEMS, ITEMS * 10:
        each = cpu_seconds(our_curve, plain_spares.catalogue(size, BASES))[0] / size
        print(f"{size:,} items: {each * 1e6:.0f} microseconds an item, {peak_megabytes():.0f} MB so far")
