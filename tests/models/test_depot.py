"""The event loop: timelines traced by hand, conservation of units, and queueing theory."""

import numpy as np
import pytest
from scipy import stats

import availopt
from availopt.models._depot import state
from availopt.models._depot.estimate import estimate
from availopt.models.spares import evaluate
from tests.builders import PUMP, spares

ONE_BASE = [{"site": "depot"}, {"site": "base", "parent": "depot", "transit_time": 2, "systems": 1}]
CLOCKWORK = {"item": "A", "unit_cost": 1, "mtbf": "fixed(10)", "repair_time": "fixed(4)"}
WEARING = {"item": "A", "unit_cost": 1, "life": "fixed(10)", "lead_time": 3}


def trace(items, sites, horizon, **keys):
    asked = {"warm_up": 0, "horizon": horizon, "replications": 2}
    return availopt.evaluate(spares(items=items, sites=sites, method="simulation", simulation=asked, **keys), workers=1)


def shop(systems=1, **columns):
    return [{"site": "shop", "systems": systems, **columns}]


@pytest.mark.parametrize(
    ("items", "sites", "horizon", "days_down"),
    [
        ([CLOCKWORK], shop(), 30, 8),  # down from 10 to 14, and from 24 to 28
        ([CLOCKWORK | {"stock": 1}], shop(), 30, 0),
        ([CLOCKWORK], shop(usage=0.5), 30, 4),  # 20 to 24
        ([CLOCKWORK], ONE_BASE, 30, 10),  # 10 to 16, and 26 on
        ([CLOCKWORK], shop(2, repair_capacity=1), 20, 12),  # both fail at 10; they are back at 14 and 18
        ([CLOCKWORK | {"repair_batch": 2, "stock": 1}], shop(), 30, 4),  # 10 waits for 20; both are back at 24
        # B has run 10 of its 12 when A stops the system, so it fails at 16 and is back at 20.
        ([CLOCKWORK, CLOCKWORK | {"item": "B", "mtbf": "fixed(12)"}], shop(), 25, 8),
        # The assembly waits 7 for its card, and then takes 4.
        ([CLOCKWORK, {"item": "c", "unit_cost": 1, "parent": "A", "parent_share": 1, "lead_time": 7}], shop(), 25, 11),
        ([WEARING], shop(), 30, 6),  # 10 to 13, and 23 to 26
        ([WEARING | {"initial_age": 6}], shop(), 18, 4),  # 4 to 7, and 17 on
        ([WEARING | {"order_quantity": 2, "stock": 1}], shop(), 30, 3),  # the order goes at 20
        ([WEARING | {"wear_share": 0.5}], shop(2), 20, 3),
        # Life survives repair: 4 + 4 + 2 of running, with repairs of 1 between; then 3 for a new unit.
        ([WEARING | {"mtbf": "fixed(4)", "repair_time": "fixed(1)"}], shop(), 16, 5),
    ],
)
def test_timelines(items, sites, horizon, days_down):
    systems = sum(site.get("systems", 0) for site in sites)
    assert trace(items, sites, horizon).metrics["availability"] == pytest.approx(1 - days_down / horizon / systems)


def test_by_the_calendar_a_spare_ages_on_the_shelf():
    items = [WEARING | {"stock": 1}]
    assert trace(items, shop(), 20).metrics["availability"] == 1
    assert trace(items, shop(), 20, ageing="calendar").metrics["availability"] == pytest.approx(17 / 20)


def test_every_tally_of_a_traced_queue():
    """Three fail at 10. One spare is fitted; repairs end at 14, 18 and 22, and the first system fails again at 20."""
    tables = trace([CLOCKWORK | {"stock": 1}], shop(3, repair_capacity=1), 23).tables
    expected = {"failures": 4, "fill_rate": 1 / 4, "in_stock": 10 / 23, "backorders": 14 / 23, "least_on_shelf": 0}
    expected |= {"most_on_shelf": 1, "mean_on_shelf": 10 / 23, "repairs": 3, "mean_queue": 14 / 23, "longest_queue": 2}
    assert tables["shelves"].iloc[0][list(expected)].to_dict() == pytest.approx(expected)
    assert tables["shops"].utilization[0] == pytest.approx(13 / 23)
    assert tables["times"].iloc[0][["mean", "least", "most"]].tolist() == pytest.approx([8, 4, 12])
    assert tables["over_time"].backorders.mean() == pytest.approx(14 / 23)


def test_overflow_goes_to_the_depot():
    """Three fail at 10: one starts, one waits, and the third goes up, to be back after 4 + 2."""
    item = CLOCKWORK | {"local_repair_fraction": 1, "local_repair_time": "fixed(3)"}
    sites = [ONE_BASE[0], ONE_BASE[1] | {"systems": 3, "repair_capacity": 1, "overflow_queue": 1}]
    result = trace([item], sites, 20)
    assert result.tables["shelves"].set_index("site").overflowed["base"] == 1
    assert result.metrics["backorders"] == pytest.approx((3 + 6 + 6) / 20)


def prepared(**keys):
    return spares(method="simulation", **keys)._prepared.simulated


EVERYTHING = {
    "items": [
        PUMP
        | {
            "stock": 2,
            "variance_ratio": 3,
            "repair_time": 3,
            "condemn_fraction": 0.2,
            "lead_time": 9,
            "order_quantity": 3,
        },
        {
            "item": "B",
            "unit_cost": 1,
            "mtbf": 80,
            "life": "weibull(mean=200, shape=3)",
            "wear_share": 0.7,
            "quantity": 2,
        }
        | {"repair_time": 4, "lead_time": "gamma(mean=20, shape=2)", "stock": 1, "repair_batch": 2}
        | {"local_repair_fraction": 0.6, "local_repair_time": "lognormal(mean=3, sd=2)"},
        {"item": "card", "unit_cost": 1, "parent": "B", "parent_share": 0.5, "repair_time": 2, "stock": 1},
    ],
    "sites": [
        {"site": "depot", "repair_capacity": 3},
        {"site": "hub", "parent": "depot", "transit_time": "uniform(low=1, high=3)", "systems": 2},
        {"site": "a", "parent": "hub", "transit_time": 1, "systems": 9, "repair_capacity": 1, "overflow_queue": 1},
        {"site": "b", "parent": "hub", "transit_time": 2, "systems": 5, "usage": 0.5},
    ],
}


@pytest.mark.parametrize("ageing", ["installed", "calendar"])
@pytest.mark.parametrize("key", range(10))
def test_units_are_conserved(ageing, key):
    found = prepared(ageing=ageing, **EVERYTHING)
    run = found.system.replicate(found.written, key, 0, 3000)
    points, tickets, events = run.final.points, run.final.tickets, run.final.events

    def members(line):
        number = line["head"]
        for _ in range(line["size"]):
            yield number
            number = tickets["behind"][number]

    lines = [*points["waiting"], *points["gathered"], *points["condemned"], *run.final.shops["queue"]]
    under_way = [code for code in events.code[1 : events.code[0] + 1] if code < tickets.size]
    open_tickets = tickets[under_way + [number for line in lines for number in members(line)]]
    due_in = np.bincount(
        open_tickets["point"][open_tickets["kind"] != state.FOR_SYSTEM].astype(int), minlength=points.size
    )
    assert (points["net"] + due_in == found.written.stock.ravel()).all()
    assert (points["waiting"]["size"] == np.maximum(-points["net"], 0)).all()
    assert (points["shelf"]["size"] == np.maximum(points["net"], 0) * points["is_serial"]).all()
    assert open_tickets.size + points["shelf"]["size"].sum() + run.final.clock["spare"][0] == tickets.size
    assert run.final.systems["holes"].sum() == points["owed"].sum() and run.points["demands"].sum() > 1000


def simulate(**keys):
    return availopt.evaluate(spares(method="simulation", **{"simulation": {"replications": 60}} | keys))


def covers(metric, truth):
    """Within four standard errors, and those small."""
    width = metric.high - metric.low
    return abs(metric - truth) < width < 0.1 * truth


@pytest.mark.parametrize(
    "change",
    [
        {},
        {"repair_time": "normal(mean=10, sd=12)"},
        {"repair_time": "weibull(mean=20, shape=0.8)", "local_repair_time": "gamma(mean=9, shape=0.5)"},
        {"repair_time": "lognormal(mean=20, sd=15)", "local_repair_time": "erlang(mean=9, k=3)"},
        {"condemn_fraction": 0.5, "lead_time": 25, "order_quantity": 4},
    ],
)
def test_ample_shops_agree_with_the_exact_model(change):
    item = PUMP | {"stock": 2, "local_repair_fraction": 0.3, "local_repair_time": "uniform(low=1, high=9)"} | change
    sites = [{"site": "d"}, {"site": "h", "parent": "d", "transit_time": 4}]
    sites += [{"site": name, "parent": above, "transit_time": 3} for name, above in ("ah", "bh", "cd")]
    exact, found = availopt.evaluate(spares(items=[item], sites=sites)), simulate(items=[item], sites=sites)
    assert all(covers(found.metrics[name], exact.metrics[name]) for name in ("backorders", "fill_rate"))


def test_lumpy_demand_and_sub_assemblies_agree_with_the_exact_model():
    card = {"item": "card", "unit_cost": 1, "parent": "radar", "parent_share": 0.6, "repair_time": 30, "stock": 2}
    items = [
        PUMP | {"variance_ratio": 4, "stock": 5},
        PUMP | {"item": "radar", "repair_time": "fixed(5)", "stock": 1},
        card,
    ]
    exact, found = availopt.evaluate(spares(items=items)), simulate(items=items)
    assert all(covers(found.metrics[name], exact.metrics[name]) for name in ("backorders", "fill_rate"))


def test_an_empirical_time_is_drawn_from_its_file(tmp_path):
    (tmp_path / "t.csv").write_text("days\n5\n10\n45\n")
    result = simulate(items=[PUMP | {"repair_time": f"empirical(file={tmp_path / 't.csv'}, column=days)"}])
    assert covers(result.metrics["backorders"], 2)
    assert result.tables["times"].iloc[0][["least", "p50", "most"]].tolist() == pytest.approx([5, 10, 45], rel=0.125)


def test_a_busy_shop_is_an_m_m_c_queue_and_the_estimate_knows_it():
    keys = {"items": [PUMP | {"repair_time": 14, "stock": 3}], "sites": [{"site": "shop", "repair_capacity": 2}]}
    counts = np.arange(300)
    chances = np.where(counts == 0, 1, 2 * 0.7**counts) * 0.3 / 1.7
    result, model = simulate(**keys), prepared(**keys)
    assert covers(result.metrics["backorders"], chances @ np.maximum(counts - 3, 0))
    assert result.tables["shops"].utilization[0] == pytest.approx(0.7, abs=0.005)
    flows = estimate(model.system, *model.written[1:])[0]._flows
    assert flows.own_pipeline[0, 0] == pytest.approx(chances @ counts)
    assert (flows.own_pipeline + flows.own_excess)[0, 0] == pytest.approx(chances @ counts**2 - (chances @ counts) ** 2)
    guess = evaluate(estimate(model.system, *model.written[1:])[0], 3, "vari-metric").backorders
    assert guess == pytest.approx(result.metrics["backorders"], rel=0.05)


@pytest.mark.parametrize("mtbf", [50, "gamma(mean=50, shape=1)"])
def test_a_finite_fleet_is_the_machine_repair_queue(mtbf):
    """The second life is the same distribution, but is followed unit by unit."""
    items = [{"item": "A", "unit_cost": 1, "mtbf": mtbf, "repair_time": 8, "stock": 2}]
    out = np.arange(13)
    running = np.minimum(10, 12 - out)
    chances = np.cumprod(np.append(1, running[:-1] / 50 / (np.minimum(out[1:], 2) / 8)))
    result = simulate(items=items, sites=shop(10, repair_capacity=2))
    assert covers(result.metrics["availability"], chances @ running / 10 / chances.sum())


def test_a_transient_fills_the_pipeline_as_theory_says():
    result = simulate(simulation={"warm_up": 0, "horizon": 48, "replications": 3000})
    ends = result.tables["over_time"].time.to_numpy()
    expected = 3 * (1 - 15 * (stats.expon.sf(ends - 2, scale=30) - stats.expon.sf(ends, scale=30)))
    assert result.tables["over_time"].backorders.to_numpy() == pytest.approx(expected, abs=4 * np.sqrt(3 / 3000))
