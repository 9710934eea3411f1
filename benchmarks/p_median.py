"""The p-median against spopt, on random road networks of the sizes and densities in Beasley's OR-Library."""

import numpy as np
from scipy.sparse.csgraph import dijkstra

import availopt
from benchmarks.measure import wall_seconds


def network(nodes, seed):
    """A ring, and random roads up to nodes² / 50 in all, each from 1 to 100 long."""
    rng, lengths = np.random.default_rng(seed), np.zeros((nodes, nodes))
    ends = np.append(
        [np.arange(nodes), np.roll(np.arange(nodes), 1)], rng.integers(nodes, size=(2, nodes**2 // 50 - nodes)), 1
    )
    lengths[ends.min(0), ends.max(0)] = rng.integers(1, 101, ends.shape[1])
    return np.triu(lengths, 1)


def ours(lengths, p):
    """From the table of roads to the whole result."""
    roads = [{"from": a, "to": b, "time": lengths[a, b]} for a, b in np.argwhere(lengths).tolist()]
    units, goal = [{"unit": node} for node in range(len(lengths))], {"minimize": "travel_time"}
    study = availopt.Study(
        kind="sites", time_unit="hour", units=units, travel={"kind": "roads", "roads": roads}, max_sites=p, goal=goal
    )
    result = availopt.run(study, workers=1)
    assert result.evidence["gap"] == 0
    return result.metrics["travel_time"] * len(lengths)


def in_spopt(lengths, p):
    import pulp
    from spopt.locate import PMedian

    model = PMedian.from_cost_matrix(dijkstra(lengths, directed=False), np.ones(len(lengths)), p)
    return model.solve(pulp.HiGHS(msg=False), results=False).problem.objective.value()


if __name__ == "__main__":
    ours(network(200, 67), 67), in_spopt(network(100, 0), 5)
    for nodes, p in (100, 5), (100, 33), (200, 5), (200, 20), (200, 67), (300, 5), (300, 30), (300, 100):
        (fast, value), (plain, theirs) = (wall_seconds(solve, network(nodes, p), p) for solve in (ours, in_spopt))
        print(
            f"{nodes} nodes, {p} sites: {fast:.2f} s against {plain:.1f} s, {plain / fast:.0f} times as fast; "
            f"total {value:.0f} against {theirs:.0f}"
        )
    for nodes, p in (1000, 5), (1000, 100):
        print(f"{nodes} nodes, {p} sites: proved in {wall_seconds(ours, network(nodes, p), p)[0]:.1f} s")
