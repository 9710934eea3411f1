"""The whole VARI-METRIC cost curve for a depot and 20 bases, from a list of items to the curve's points."""

import numpy as np

from availopt.models.spares import Network
from availopt.optimize.choices import Catalogue
from availopt.optimize.marginal import cost_curve
from availopt.optimize.spares.enumerate import Enumerator
from availopt.optimize.spares.space import Space
from benchmarks import plain_spares
from benchmarks.measure import peak_megabytes, wall_seconds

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
    """On one thread and on two."""
    return np.median([[wall_seconds(our_curve, items, workers)[0] for workers in (1, 2)] for _ in range(3)], axis=0)


if __name__ == "__main__":
    for size in ITEMS // 10, ITEMS:
        items = plain_spares.catalogue(size, BASES)
        ours = our_curve(items)  # compiles, if need be
        before, memory = median_seconds(items), peak_megabytes()
        plain, (cost, backorders) = wall_seconds(plain_spares.cost_curve, items)
        one, two = (before + median_seconds(items)) / 2  # on either side of the baseline, as a machine's speed drifts
        useful = backorders > 1
        difference = np.abs(np.interp(cost[useful], ours.cost, ours.loss) / backorders[useful] - 1).max()
        print(
            f"{size:,} items: {one:.2f} s, or {two:.2f} s on two threads, against {plain:.1f} s; {plain / one:.0f} and "
            f"{plain / two:.0f} times as fast; {memory:.0f} MB; backorders above 1 differ by {difference:.0e} at most"
        )
    seconds = wall_seconds(our_curve, plain_spares.catalogue(10 * ITEMS, BASES))[0]
    print(f"{10 * ITEMS:,} items: {seconds:.1f} s on one thread; {peak_megabytes():.0f} MB")
