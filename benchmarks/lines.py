"""The two-machine closed form against a sparse chain, and the line's simulation against Simantha."""

import random
import statistics

import numpy as np
import simantha
from scipy import sparse
from scipy.sparse.linalg import spsolve

from availopt.models import lines
from availopt.models._distribution import Distribution
from availopt.models.lines._line import Line
from availopt.models.lines._simulation import replicate
from benchmarks.measure import cpu_seconds

MU, P, R = np.array([1, 1.02]), np.array([0.01, 0.012]), np.array([0.1, 0.11])


def by_sparse_chain(capacity):
    """The baseline: the whole generator, and a direct sparse solve."""
    level, up1, up2 = np.indices((capacity + 1, 2, 2)).reshape(3, -1)
    works1, works2, size = up1 * (level < capacity), up2 * (level > 0), level.size
    moves = {
        4: MU[0] * works1,
        -4: MU[1] * works2,
        -2: P[0] * works1,
        -1: P[1] * works2,
        2: R[0] * (1 - up1),
        1: R[1] * (1 - up2),
    }
    rates = sparse.diags_array(
        [rate[:-jump] if jump > 0 else rate[-jump:] for jump, rate in moves.items()], offsets=list(moves)
    )
    balance = (rates - sparse.diags_array(rates.sum(1))).T + sparse.csr_array(([1.0], ([3], [3])), shape=(size, size))
    chances = spsolve(balance.tocsc(), np.eye(1, size, 3)[0])
    return MU[1] * works2 @ chances / chances.sum()


def in_closed_form(capacity, repeats):
    return [lines.two_machines(1 / MU, 1 / P, 1 / R, capacity).throughput for _ in range(repeats)][-1]


def in_simantha(horizon):
    random.seed(0)
    machines = [
        simantha.Machine(
            name=f"M{at}", cycle_time=1, degradation_matrix=[[0.99, 0.01], [0, 1]], cm_distribution={"geometric": 0.1}
        )
        for at in range(5)
    ]
    buffers, source, sink = [simantha.Buffer(capacity=10) for _ in range(4)], simantha.Source(), simantha.Sink()
    route = [source, *(part for pair in zip(machines, [*buffers, sink], strict=True) for part in pair)]
    for at, part in enumerate(route):
        part.define_routing(
            **{"upstream": route[at - 1 : at]} if at else {},
            **{"downstream": route[at + 1 : at + 2]} if part is not sink else {},
        )
    simantha.System(objects=route).simulate(simulation_time=horizon, verbose=False, collect_data=False)
    return sink.level


def ours(horizon):
    cycle, life, repair = (
        Distribution("fixed", (1.0,)),
        *(Distribution("exponential", (mean,)) for mean in (100.0, 10.0)),
    )
    return replicate(Line((cycle,) * 5, (life,) * 5, (repair,) * 5), np.full(4, 10), 0, 0, horizon).throughput * horizon


if __name__ == "__main__":
    in_closed_form(5, 1), ours(10)
    for capacity in 1000, 10_000:
        rounds = [
            (*cpu_seconds(by_sparse_chain, capacity), *cpu_seconds(in_closed_form, capacity, 200)) for _ in range(9)
        ]
        plain, theirs, fast, mine = map(statistics.median, zip(*rounds, strict=True))
        print(
            f"N = {capacity:,}: {fast / 200 * 1e6:.0f} µs against {plain * 1e3:.1f} ms, "
            f"{200 * plain / fast:.0f} times as fast; they differ by {abs(mine - theirs):.0e}"
        )
    (plain, theirs), (fast, mine) = cpu_seconds(in_simantha, 20_000), cpu_seconds(ours, 2e7)
    print(
        f"five machines: {mine / fast:,.0f} parts a second against {theirs / plain:,.0f}, "
        f"{mine / fast / (theirs / plain):,.0f} times as many"
    )
