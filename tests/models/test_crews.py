import math
from itertools import pairwise, product

import numpy as np
import pytest
from scipy.sparse.csgraph import floyd_warshall

import availopt
from availopt.models.crews import finite_queue
from tests.builders import holds, sites
from tests.plain_crews import PlainCrews, grid_step

DISPATCH = [
    [],
    ["nearest-free"],
    ["nearest-job"],
    ["district"],
    ["return-to-base"],
    ["district", "nearest-job", "nearest-free"],
]
HORIZON = 600


def network(kind, rng):
    """Nine places; the study's travel and a row's position; and the same for the plain simulation."""
    if kind in ("grid", "straight"):
        points = [tuple(point) for point in rng.permutation(list(product(range(-3, 4), repeat=2)))[:9].tolist()]
        columns = [{"x": x, "y": y} for x, y in points]
        if kind == "straight":
            return {"speed": 2, "detour": 1.5}, columns, points, lambda a, b: 0.75 * math.dist(a, b), None
        return (
            {"link_time": 0.75},
            columns,
            points,
            lambda a, b: 0.75 * (abs(a[0] - b[0]) + abs(a[1] - b[1])),
            grid_step,
        )
    times = rng.integers(2**10, 2**14, (9, 9)) / 2**12 * (1 - np.eye(9))  # exact in single precision
    times *= 1 if kind == "matrix" else (rng.random((9, 9)) < 0.2) | np.roll(np.eye(9, dtype=bool), 1, 1)
    rows = [{"from": a, "to": b, "time": times[a, b]} for a, b in np.argwhere(times).tolist()]
    columns = [{"node": node} for node in range(9)]
    if kind == "matrix":
        return {"matrix": rows}, columns, range(9), lambda a, b: times[a, b], lambda crew: crew.home
    shortest, following = floyd_warshall(times.T.copy(), return_predecessors=True)
    return (
        {"roads": rows, "one_way": True},
        columns,
        range(9),
        lambda a, b: shortest[b, a],
        lambda crew: following[crew.home, crew.at],
    )


@pytest.mark.parametrize("kind", ["grid", "straight", "roads", "matrix"])
@pytest.mark.parametrize("dispatch", DISPATCH, ids="+".join)
@pytest.mark.parametrize("seed", range(2))
def test_with_fixed_times_every_unit_matches_a_plain_simulation(kind, dispatch, seed):
    rng = np.random.default_rng(seed)
    travel, columns, places, time, step = network(kind, rng)
    lives, repairs = rng.uniform(8, 40, 8).tolist(), rng.uniform(0.5, 3, 8).tolist()
    units = [
        {"unit": n, "mtbf": f"fixed({lives[n]})", "repair_time": f"fixed({repairs[n]})", **columns[n]} for n in range(8)
    ]
    study = sites(
        units=units,
        candidates=[{"site": "A", "crews": 2, **columns[8]}, {"site": "B", "crews": 1, **columns[0]}],
        travel={"kind": kind, **travel},
        dispatch=dispatch,
        simulation={"warm_up": 0, "horizon": HORIZON, "replications": 2},
    )
    plain = PlainCrews(
        list(zip(places, lives, repairs, strict=False)), [places[8]] * 2 + [places[0]], time, step, dispatch
    )
    found = availopt.evaluate(study)
    assert found.tables["units"].availability.tolist() == pytest.approx(
        truth := plain.availabilities(HORIZON), abs=1e-9
    )
    assert found.metrics["unit_availability"] == pytest.approx(np.mean(truth), abs=1e-9)


def test_one_unit_traced_by_hand():
    """It fails at 10, 25 and 40. Each time the crew takes 3 to come, and 2 to repair it."""
    unit = {"unit": "U", "x": 3, "y": 0, "mtbf": "fixed(10)", "repair_time": "fixed(2)"}
    simulation = {"warm_up": 0, "horizon": 50, "replications": 2}
    study = sites(
        units=[unit], candidates=[{"site": "S", "x": 0, "y": 0, "crews": 1}], max_down=0, simulation=simulation
    )
    expected = {
        "unit_availability": 0.7,
        "system_availability": 0.7,
        "response_time": 3,
        "down_time": 5,
        "utilization": 0.3,
    }
    expected |= {
        "mean_travel_distance": 3,
        "travel_distance_variance": 0,
        "system_up_time": 35 / 3,
        "system_down_time": 5,
    }
    metrics = availopt.evaluate(study).metrics
    assert {name: metrics[name] for name in expected} == pytest.approx(expected)


def test_the_queue_of_two_units_and_one_crew():
    queue = finite_queue(units=2, crews=1, mtbf=4, service_time=1)
    assert queue.down == pytest.approx(np.array([8, 4, 1]) / 13) and queue.system_availability(1) == pytest.approx(
        12 / 13
    )
    assert (queue.unit_availability, queue.utilization, queue.wait) == pytest.approx((10 / 13, 5 / 13, 0.2))
    assert finite_queue(10**6, 3, 1, 1e6).utilization == 1 and finite_queue(5, 1, 1, 0).unit_availability == 1


@pytest.mark.parametrize("life", [100, "weibull(mean=100, shape=3)", "lognormal(mean=100, sd=4)"])
def test_with_no_travel_it_is_the_finite_population_queue_whatever_the_life(life):
    units = [{"unit": "U", "x": 0, "y": 0, "count": 20, "mtbf": life, "repair_time": 12}]
    study = sites(units=units, candidates=[{"site": "S", "x": 0, "y": 0, "crews": 3}], max_down=4)
    metrics, queue = availopt.evaluate(study).metrics, finite_queue(20, 3, 100, 12)
    assert holds(metrics["unit_availability"], queue.unit_availability) and holds(metrics["response_time"], queue.wait)
    assert holds(metrics["system_availability"], queue.system_availability(4))
    assert holds(metrics["system_up_time"], queue.system_availability(4) / (queue.down[4] * 16 / 100))


def on_a_line(travel, position):
    units = [{"unit": n, "mtbf": 40, "repair_time": 2, **position(n)} for n in range(8)]
    candidates = [{"site": f"S{n}", "crews": 1, **position(n)} for n in (1, 6)]
    return availopt.evaluate(sites(units=units, candidates=candidates, travel=travel)).metrics["response_time"]


@pytest.mark.parametrize("link", ["exponential(mean=1)", "uniform(low=0, high=2)"])
def test_random_roads_in_a_line_are_a_grid(link):
    roads = [{"from": a, "to": b, "time": link} for a, b in pairwise(range(8))]
    grid = on_a_line({"kind": "grid", "link_time": link}, lambda n: {"x": n, "y": 0})
    assert holds(grid, on_a_line({"kind": "roads", "roads": roads}, lambda n: {"node": n}))


@pytest.mark.parametrize("degrees", [1, 10])
def test_a_great_circle_along_a_meridian_is_a_straight_line(degrees):
    speed = degrees * math.radians(6371.0088)
    circle = on_a_line(
        {"kind": "great-circle", "speed": speed, "variation": 0.5}, lambda n: {"lat": degrees * n, "lon": 25}
    )
    straight = on_a_line({"kind": "straight", "speed": 1, "variation": 0.5}, lambda n: {"x": n, "y": 0})
    assert circle == pytest.approx(straight, rel=1e-3)


def test_a_matrix_of_distributions_matches_a_variation():
    def pairs(time):
        return [{"from": a, "to": b, "time": time(abs(a - b))} for a, b in product(range(8), repeat=2)]

    stated = on_a_line({"kind": "matrix", "matrix": pairs("exponential(mean={})".format)}, lambda n: {"node": n})
    varied, fixed = (
        on_a_line({"kind": "matrix", "matrix": pairs(float), "variation": v}, lambda n: {"node": n}) for v in (1, 0)
    )
    assert holds(stated, varied) and not holds(stated, fixed)


@pytest.mark.parametrize(("homes", "truth"), [([6], 0.764), ([2, 5, 8, 11], 0.773)])
def test_weissmanns_grid_matches_a_separate_simulation_in_simpy(homes, truth):
    study = sites(
        units=[
            {"unit": f"{x} {y}", "x": x, "y": y, "mtbf": 400, "repair_time": 33}
            for x, y in product(range(1, 13), repeat=2)
        ],
        candidates=[
            {"site": f"{x} {y}", "x": x, "y": y, "crews": 16 // len(homes) ** 2} for x, y in product(homes, repeat=2)
        ],
        travel={"kind": "grid", "link_time": "exponential(mean=1)"},
        max_down=16,
        simulation={"warm_up": 2500, "horizon": 120000, "replications": 100},
    )
    assert availopt.evaluate(study).metrics["system_availability"] == pytest.approx(truth, abs=0.004)


def test_an_overloaded_crew_is_measured_once_its_queue_has_formed():
    units = [{"unit": "U", "x": 0, "y": 0, "count": 300, "mtbf": 200, "repair_time": 4}]
    metrics = availopt.evaluate(sites(units=units, candidates=[{"site": "S", "x": 0, "y": 0, "crews": 1}])).metrics
    assert holds(metrics["response_time"], finite_queue(300, 1, 200, 4).wait)
