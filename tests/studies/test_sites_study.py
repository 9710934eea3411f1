import json
from itertools import combinations_with_replacement, product

import numpy as np
import pytest

import availopt
from availopt.models.crews import finite_queue
from tests.builders import faults, mentions, sites

MEDIAN = {"goal": {"minimize": "travel_time"}, "max_sites": 1}
GLOBE = {"kind": "great-circle", "speed": "60 km / hour"}
FAILING = {"mtbf": 50, "repair_time": 2}
PAIR = {"units": [{"unit": "a"}, {"unit": "b"}], "candidates": [{"site": "S", "crews": 1}]}


def trips(*rows):
    return [dict(zip(("from", "to", "time"), row.split(), strict=True)) for row in rows]


def matrix(*rows, **keys):
    return {"kind": "matrix", "matrix": trips(*rows), **keys}


def test_units_weigh_by_count_and_failure_rate():
    units = [{"unit": "a", "x": 0, "y": 0, "count": 3, "mtbf": 100}, {"unit": "b", "x": 3, "y": -4, "mtbf": 10}]
    result = availopt.run(sites(units=units, response_limit=1, **MEDIAN))
    assert result.tables["plan"].open.tolist() == [False, True]
    assert result.metrics == pytest.approx(
        {"cost": 0, "travel_time": 15 / 13, "worst_travel_time": 5, "coverage": 10 / 13}
    )


@pytest.mark.parametrize(
    ("speed", "kmh"), [("60 km / hour", 60), ("40 mph", 64.37376), ("12 knots", 22.224), ("10 m/s", 36), (50, 50)]
)
def test_great_circles_in_any_spelling(speed, kmh, tmp_path):
    (tmp_path / "units.csv").write_text("Unit,Latitude,Long,County\na,0,179.5 E,x\nb,0° N,179°30' W,y\n", "utf-8")
    result = availopt.run(sites(units=tmp_path / "units.csv", travel=GLOBE | {"speed": speed, "detour": 1.2}, **MEDIAN))
    assert result.metrics["worst_travel_time"] == pytest.approx(1.2 * 6371.0088 * np.pi / 180 / kmh)
    result.save(tmp_path / "out")
    features = json.loads((tmp_path / "out/map.geojson").read_text())["features"]
    assert [each["geometry"]["coordinates"] for each in features] == [[179.5, 0], [-179.5, 0]] * 2
    availopt.run(sites(**MEDIAN)).save(tmp_path / "out")
    assert not (tmp_path / "out/map.geojson").exists()


def test_a_length_in_a_header_is_converted():
    units = [{"unit": "a", "x (m)": 0, "y (m)": 0}, {"unit": "b", "x (m)": 3000, "y (m)": 4000}]
    result = availopt.run(sites(units=units, travel={"kind": "straight", "speed": "10 km/h"}, **MEDIAN))
    assert result.metrics["worst_travel_time"] == pytest.approx(0.5)


def test_roads_are_two_way_unless_said_and_the_quickest_counts():
    def worst(roads, **keys):
        travel, candidates = {"kind": "roads", "roads": roads, **keys}, [{"site": "S", "crews": 1}]
        return availopt.evaluate(sites(units=[{"unit": "a"}], candidates=candidates, travel=travel)).metrics[
            "travel_time"
        ]

    roads = trips("a S 1", "S b 0", "b a 9", "b a 4")
    assert (worst(roads), worst(roads, one_way=True), worst([roads[0] | {"one_way": "yes"}, *roads[1:]])) == (1, 4, 4)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"units": [{"unit": "a", "lat": 122, "lon": 37}], "travel": GLOBE}, ["row 1", "lat", "122", "swapped"]),
        ({"travel": GLOBE}, ["column lat", '"straight"']),
        ({"travel": {"kind": "grid"}}, ["travel.link_time", "missing"]),
        ({"travel": {"kind": "grid", "link_time": 1, "speed": 3}}, ["travel.speed", "remove"]),
        (
            {"units": [{"unit": "a", "x": 0.5, "y": 0}], "travel": {"kind": "grid", "link_time": 1}},
            ["column x", "whole"],
        ),
        ({"travel": {"kind": "straight", "speed": "3 hours"}}, ["travel.speed", "not a speed"]),
        ({"dispatch": "nearest"}, ["dispatch", "nearest-job"]),
        (PAIR | {"travel": matrix("S a 1", "b a 2")}, ["no time from S to b"]),
        (PAIR | {"travel": matrix("S a 0", "S b 0")}, ["every time is zero"]),
        (PAIR | {"travel": matrix("S a 1", "S b 2", "S a 3")}, ["row 3", "row 1", "another time"]),
        (PAIR | {"travel": matrix("S a 1", "S B 2")}, ["row 2", "'b' is not in", "'B'"]),
        (PAIR | {"travel": {"kind": "roads", "roads": trips("S a 1", "b c 1")}}, ["no candidate site reaches b"]),
        (
            PAIR | {"travel": matrix("S a 1", "S b 2"), "units": {"rows": PAIR["units"], "defaults": FAILING}},
            ["unit-to-unit", "from a to b", "two_way"],
        ),
        (
            MEDIAN | {"candidates": [{"site": n, "x": 0, "y": 0, "required": True} for n in "AB"]},
            ["2 sites are required", "max_sites is 1"],
        ),
        (MEDIAN | {"crews": 3, "candidates": [{"site": "A", "x": 0, "y": 0, "max_crews": 2}]}, ["room for 2 crews"]),
        ({"goal": MEDIAN["goal"]}, ["nothing limits travel_time"]),
        ({"goal": {"maximize": "coverage"}, "max_sites": 1}, ["response_limit"]),
        ({"goal": {"maximize": "unit_availability"}}, ["nothing limits the crews"]),
        ({"goal": {"maximize": "unit_availability"}, "crews": 2}, ["mtbf and repair_time"]),
        ({"goal": {"minimize": "cost", "at_most": {"travel_time": 1}}}, ["nothing has a cost"]),
    ],
)
def test_bad_input_is_named(keys, words):
    assert mentions(faults(sites, **keys), *words)


def test_a_matrix_without_unit_to_unit_times_still_serves_where_it_can():
    keys = PAIR | {
        "units": {"rows": PAIR["units"], "defaults": FAILING},
        "travel": matrix("S a 1", "S b 2", two_way=True),
    }
    assert mentions(availopt.run(sites(**keys | MEDIAN)).warnings, "Nothing is simulated", "unit-to-unit")
    assert availopt.evaluate(sites(**keys, dispatch="return-to-base")).metrics["mean_travel_distance"] == pytest.approx(
        1.5, abs=0.02
    )


@pytest.mark.parametrize("shift", [0, 4])
def test_a_matrix_that_slipped_against_its_ids_is_warned_of(shift):
    units = [{"unit": n, "x": n, "y": 0} for n in range(9)]
    rows = [f"{a} {(b + shift) % 9} {abs(a - b)}" for a, b in product(range(9), repeat=2)]
    assert mentions(sites(units=units, travel=matrix(*rows)).warnings, "do not rise") == bool(shift)


def test_a_unit_out_of_reach_is_named_with_a_limit_that_works():
    keys = {
        "candidates": [{"site": "S", "x": 0, "y": 1}],
        "crew_cost": 1,
        "goal": {"minimize": "cost", "at_least": {"coverage": 1}},
    }
    result = availopt.run(sites(**keys, response_limit=3))
    assert result.status == "infeasible" and result.evidence["binds"] == "response_limit"
    assert mentions([result.recommendation], "reaches U10", "response_limit of 10.05")
    assert availopt.run(sites(**keys, response_limit=10.05)).status == "optimal"


def test_each_island_gets_a_site_or_the_goal_fails():
    keys = {"units": [{"unit": name, "count": 99 if name in "ab" else 1} for name in "abcd"], "goal": MEDIAN["goal"]}
    keys["travel"] = {"kind": "roads", "roads": trips("a b 5", "c d 1")}
    assert availopt.run(sites(**keys, max_sites=2)).metrics["worst_travel_time"] == 5
    result = availopt.run(sites(**keys, max_sites=1, response_limit=50))
    assert result.evidence["binds"] == "max_sites" and result.metrics == pytest.approx({"cost": 0, "coverage": 0.99})


def test_a_nested_table_takes_overrides(tmp_path):
    (tmp_path / "times.csv").write_text("from,to,minutes\nS,a,6\n")
    text = (
        'format = 1\nkind = "sites"\ntime_unit = "minute"\nunits = [{unit = "a"}]\ncandidates = [{site = "S", '
        "crews = 1}]\n"
    )
    (tmp_path / "study.toml").write_text(text + 'travel = {kind = "matrix", matrix = "times.csv"}')
    assert (
        availopt.evaluate(availopt.load(tmp_path, {"travel.matrix.columns.time": "minutes"})).metrics["travel_time"]
        == 6
    )


def test_the_search_finds_the_best_layout_by_enumeration(brief_search):
    rng = np.random.default_rng(5)
    units = [
        {"unit": n, "x": x, "y": y, "mtbf": rng.uniform(30, 200), "repair_time": rng.uniform(1, 3)}
        for n, (x, y) in enumerate(rng.random((20, 2)) * 5)
    ]
    homes = [{"site": n, "x": x, "y": y} for n, (x, y) in enumerate(rng.random((5, 2)) * 5)]
    simulation, scores = {"warm_up": 200, "horizon": 1e5, "replications": 8}, {}
    for at in combinations_with_replacement(range(5), 3):
        candidates = [home | {"crews": at.count(home["site"])} for home in homes]
        scores[at] = availopt.evaluate(sites(units=units, candidates=candidates, simulation=simulation)).metrics[
            "unit_availability"
        ]
    result = availopt.run(sites(units=units, candidates=candidates, goal={"maximize": "unit_availability"}), seed=1)
    assert tuple(np.repeat(range(5), result.tables["plan"].crews)) == max(scores, key=scores.get)
    assert result.tables["comparison"].plan.tolist() == ["recommended", "current", "one central site", "p-median"]
    assert result.tables["differences"].set_index(["against", "metric"]).low["current", "unit_availability"] > 0
    assert result.tables["by_crews"].unit_availability.is_monotonic_increasing


def test_the_least_cost_with_no_travel_is_the_queues_fewest_crews(brief_search):
    units, candidates = (
        [{"unit": "U", "x": 0, "y": 0, "count": 60, "mtbf": 50, "repair_time": 5}],
        [{"site": n, "x": 0, "y": 0, "fixed_cost": 9 - n} for n in range(3)],
    )
    keys = {"units": units, "candidates": candidates, "crew_cost": 10}
    result = availopt.run(sites(**keys, goal={"minimize": "cost", "at_least": {"unit_availability": 0.9}}))
    fewest = next(crews for crews in range(1, 60) if finite_queue(60, crews, 50, 5).unit_availability >= 0.9)
    assert result.tables["plan"].crews.tolist() == [0, 0, fewest] and "More sites buy nothing" in result.recommendation
    budget = availopt.run(sites(**keys, goal={"maximize": "unit_availability", "at_most": {"cost": 67}}))
    assert budget.tables["plan"].crews.tolist() == [0, 0, 6]
    hopeless = availopt.run(sites(**keys, goal={"minimize": "cost", "at_least": {"unit_availability": 0.95}}))
    assert hopeless.evidence["binds"] == "repair_time" and "90.91%" in hopeless.recommendation
