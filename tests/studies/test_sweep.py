import json

import pytest

import availopt
from availopt.models.spares import backorders
from availopt.studies.sweep import parse_vary
from tests.builders import PUMP, least_cost, spares


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("k=1..3", [1, 2, 3]),
        ("k=0.5, x2, 90%", [0.5, "x2", "90%"]),
        ("k=weibull(mean=5, shape=2),7", ["weibull(mean=5, shape=2)", 7]),
    ],
)
def test_values_are_listed(text, values):
    assert parse_vary(text) == ("k", values)


def test_a_column_and_a_cell_follow_the_closed_form():
    result = availopt.sweep(spares(), {"items.repair_time": ["x0.5", "x2"], "items.pump.stock": [1, 4]})
    expected = backorders(pipeline=[1.5, 1.5, 6, 6], stock=[1, 4, 1, 4])
    assert result.tables["sweep"].backorders.tolist() == pytest.approx(expected)


def test_each_point_is_a_run_and_a_missed_goal_stops_nothing():
    items, limits = [PUMP | {"max_stock": 6}], [0.5, 0.001, 0.1]
    study = spares(items=items, goal=least_cost(backorders=1))
    table = availopt.sweep(study, {"goal.at_most.backorders": limits}).tables["sweep"]
    alone = [availopt.run(spares(items=items, goal=least_cost(backorders=limit))) for limit in limits]
    assert table.cost.tolist() == [each.metrics["cost"] for each in alone]
    assert table.status.tolist() == ["optimal", "infeasible", "optimal"]


def test_a_bad_point_is_named_before_any_work(command):
    command("new", "kit", "mine")
    done = command("sweep", "mine", "--vary", "mission=30,soon")
    assert done.exit_code == 2 and "mission = soon" in done.stderr
    assert len(json.loads(command("sweep", "mine", "--vary", "mission=30,60", "--json").stdout)["tables"]["sweep"]) == 2


def test_sensitivity_holds_the_plan_and_also_plans_again():
    result = availopt.run(spares(goal=least_cost(backorders=0.1)), sensitivity=0.5)
    stock, table = result.tables["plan"].stock[0], result.tables["sensitivity"].set_index(["input", "change_share"])
    assert table.backorders["repair_time", 0.5] == pytest.approx(backorders(pipeline=4.5, stock=stock))
    assert table.backorders["all at once", 0.5] == pytest.approx(backorders(pipeline=6.75, stock=stock))
    assert table.replanned_cost["unit_cost", -0.5] == 50 * stock
    moved = (table.replanned_cost - 100 * stock).abs().groupby("input", sort=False).max()
    assert moved[1:-1].is_monotonic_decreasing


@pytest.mark.parametrize("kind", ["kit", "sites", "buffers", "fleet", "warranty"])
def test_every_kind_scores_its_plan_with_inputs_off(command, kind, brief_search):
    command("new", kind, "mine")
    changes = {"units": 46} if kind == "fleet" else {}
    changes |= {"simulation.replications": 8, "search.trials": 3} if kind in ("sites", "warranty") else {}
    changes |= {"goal.at_least.throughput": 40} if kind == "buffers" else {}
    result = availopt.run(availopt.load("mine", changes), sensitivity=0.2)
    table = result.tables["sensitivity"]
    watched = table.columns[2]
    assert table[watched][0] == pytest.approx(result.metrics[watched], rel=0.1) and table[watched].nunique() > 2
    assert "matters most" in result.save("out").read_text()


def test_a_factor_multiplies_what_was_set_before():
    for before, pipeline in ("x2", 3), (50, 2.5):
        study = spares(items={"rows": [PUMP], "set": {"repair_time": before}})
        assert availopt.sweep(study, {"items.repair_time": ["x0.5"]}).tables["sweep"].backorders[0] == pytest.approx(
            pipeline
        )


def test_a_fleets_options_and_prices_are_varied_too(command):
    command("new", "fleet", "mine")
    result = availopt.run(availopt.load("mine", {"units.min": 45, "units.max": 47}), sensitivity=0.1)
    table = result.tables["sensitivity"].set_index(["input", "change_share"])
    assert table.system_availability["mtbf", -0.1] < table.system_availability.iloc[0]
    assert table.cost["all at once", 0.1] == pytest.approx(1.1 * result.metrics["cost"])
