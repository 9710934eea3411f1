"""The fluid model's closed form against solve_ivp, on random fleets, each to 1e-8 of a unit."""

import statistics

import numpy as np
from scipy.integrate import solve_ivp

from availopt.models import fleets
from benchmarks.measure import cpu_seconds


def integrated(fleet, horizon, tolerance):
    units, mtbf, repair, room, tau = fleet

    def slope(_, x):
        return [
            x[1] / repair - x[0] / mtbf,
            min((units - x[0] - x[1]) / tau, (room - x[1]) / tau + x[1] / repair) - x[1] / repair,
        ]

    return solve_ivp(
        slope, (0, horizon), [units, 0], "LSODA" if horizon > 50 else "DOP853", rtol=tolerance / units, atol=tolerance
    ).y[0, -1]


def closed(fleet, horizon, repeats):
    return [fleets.fluid(*fleet[:4], horizon, admission_time=fleet[4]).at(horizon)[0] for _ in range(repeats)][-1]


if __name__ == "__main__":
    rng = np.random.default_rng(0)
    closed((100, 1, 1, 10, 1), 1, 1)
    for horizon in 20, 200:
        rounds = []
        for _ in range(40):
            fleet = (100, *rng.lognormal((1.5, 0.5), 0.7).tolist(), rng.uniform(5, 40), rng.lognormal(0, 0.5))
            fast, truth = cpu_seconds(closed, fleet, horizon, 200)
            for tolerance in 10.0 ** -np.arange(7, 12):  # the loosest that is as accurate as promised
                plain, value = cpu_seconds(integrated, fleet, horizon, tolerance)
                if abs(value - truth) < 1e-8:
                    break
            rounds.append((plain, fast / 200, 200 * plain / fast))
        plain, fast, ratio = map(statistics.median, zip(*rounds, strict=True))
        print(f"horizon {horizon}: {fast * 1e6:.0f} µs against {plain * 1e3:.1f} ms, {ratio:.0f} times as fast")
