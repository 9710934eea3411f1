from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from availopt.models import fleets
from availopt.models._markov import Transition

MARSHALL = {"units": 100, "repair_capacity": 10, "admission_time": 1}


def integrated(fleet, horizon, level, waiting, in_repair, changes=()):
    """The state at the horizon, and when the level was crossed."""
    state, crossings = [fleet["units"] - waiting - in_repair, in_repair], []
    for change, following in pairwise([{"time": 0}, *changes, {"time": horizon}]):
        state[0] += change.get("units", fleet["units"]) - fleet["units"]
        fleet = fleet | change
        units, mtbf, repair, room, tau = (
            fleet[name] for name in ("units", "mtbf", "repair_time", "repair_capacity", "admission_time")
        )

        def slope(_, x, units=units, mtbf=mtbf, repair=repair, room=room, tau=tau):
            a, s = x
            return [s / repair - a / mtbf, min((units - a - s) / tau, (room - s) / tau + s / repair) - s / repair]

        run = solve_ivp(
            slope,
            (change["time"], following["time"]),
            state,
            "DOP853",
            rtol=1e-13,
            atol=1e-13,
            events=lambda _, x: x[0] - level,
            max_step=0.05,
        )
        state, crossings = run.y[:, -1], crossings + run.t_events[0].tolist()
    return [state[0], fleet["units"] - state.sum(), state[1]], crossings


@pytest.mark.parametrize("seed", range(30))
def test_the_closed_form_matches_numerical_integration(seed):
    rng = np.random.default_rng(seed)
    mtbf, repair, tau = rng.lognormal(0, 0.9, 3)
    mtbf, repair = {0: (tau, repair), 1: (tau, tau / 4), 2: (tau * (1 + 1e-9), tau / 4 * (1 - 1e-9))}.get(
        seed % 6, (mtbf, repair)
    )
    fleet = {
        "units": 100,
        "mtbf": mtbf,
        "repair_time": repair,
        "repair_capacity": rng.uniform(5, 70),
        "admission_time": tau,
    }
    start = {"waiting": rng.uniform(0, 30), "in_repair": rng.uniform(0, 5)}
    start["changes"] = [
        {"time": 2, "repair_capacity": rng.uniform(5, 90), "mtbf": 3 * mtbf},
        {"time": 4, "repair_time": 4 * repair},
    ] * (seed % 2)
    path = fleets.fluid(**fleet, horizon=7, **start)
    level = np.mean(path.at(np.linspace(0, 7, 9))[0])
    state, crossings = integrated(fleet, 7, level, **start)
    assert path.at(7) == pytest.approx(state, abs=1e-8)
    assert [time for time in path.spells_below(level).ravel() if 0 < time < 7] == pytest.approx(crossings, abs=1e-8)
    slower = {name: value * 3600 if name.endswith(("time", "mtbf")) else value for name, value in fleet.items()}
    start["changes"] = [
        {name: value * (1 if "capacity" in name else 3600) for name, value in each.items()} for each in start["changes"]
    ]
    assert fleets.fluid(**slower, horizon=7 * 3600, **start).at(7 * 3600) == pytest.approx(path.at(7), abs=1e-10)


@pytest.mark.parametrize(
    ("rates", "start", "switch", "limit"),
    [
        ((1, 2), (10, 10), 0.1543, (20, 70, 10)),
        ((0.4, 0.4), (6, 5), 0.03166, (10, 80, 10)),
        ((0.2, 0.4), (0, 0), 0.5974, (20, 70, 10)),
    ],
)
def test_marshalls_examples_as_corrected(rates, start, switch, limit):
    path = fleets.fluid(
        **MARSHALL, mtbf=1 / rates[0], repair_time=1 / rates[1], horizon=500, waiting=start[0], in_repair=start[1]
    )
    assert path.switches == pytest.approx([switch], rel=3e-4) and path.at(500) == pytest.approx(limit)


def test_the_appendix_tables():
    assert fleets.fluid(**MARSHALL, mtbf=100, repair_time=2.5, horizon=1, waiting=6, in_repair=5).at(1)[
        0
    ] == pytest.approx(90.56209, abs=1e-5)
    assert fleets.fluid(**MARSHALL, mtbf=5, repair_time=2.5, horizon=3).at(2.05)[0] == pytest.approx(69.67151, abs=1e-5)


def test_no_delay_is_the_limit_of_a_short_one_and_units_can_join():
    keys = {"horizon": 9, "waiting": 40, "changes": [{"time": 5, "units": 190}]}
    none, short = (fleets.fluid(100, 12, 1, 10, admission_time=tau, **keys) for tau in (0, 1e-7))
    assert none.at([1, 4.9, 5, 9]) == pytest.approx(short.at([1, 4.9, 5, 9]), abs=1e-5)
    assert none.at(5)[0] - none.at(5 - 1e-12)[0] == pytest.approx(90) and none.spells_below(80) == pytest.approx(
        short.spells_below(80), abs=1e-5
    )


@pytest.mark.parametrize("tau", [0, 0.7])
def test_with_an_ample_shop_the_chain_is_binomial_about_the_fluid_path(tau):
    keys = {"admission_time": tau, "changes": [{"time": 1, "mtbf": 2}]}
    found, share = (
        fleets.markov(30, 5, 1.5, 30, 2.5, **keys),
        fleets.fluid(30, 5, 1.5, 1000, 2.5, **keys).at(2.5)[0] / 30,
    )
    assert (found.available, found.up[30]) == pytest.approx((30 * share, share**30))


@pytest.mark.parametrize("dense", [0, 1000])
def test_the_chain_settles_to_its_product_form(dense, monkeypatch):
    monkeypatch.setattr(Transition, "DENSE", dense)
    assert fleets.markov(12, 9, 2, 2, 900, admission_time=0.5, waiting=5).up == pytest.approx(
        fleets.markov(12, 9, 2, 2, admission_time=0.5).up, abs=1e-9
    )
