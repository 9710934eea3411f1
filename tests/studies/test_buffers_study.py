from itertools import product

import numpy as np
import pytest

import availopt
from availopt.models import lines
from tests.builders import faults, mentions
from tests.line_chain import erlang_moves, solve

PAIR = [
    {"machine": "A", "cycle_time": 1, "mtbf": 50, "repair_time": 5, "buffer": 3},
    {"machine": "B", "cycle_time": 0.9},
]


def buffers(machines=PAIR, **keys):
    return availopt.Study(
        **{"kind": "buffers", "time_unit": "hour", "processing": "exponential", "machines": machines} | keys
    )


def fewest(throughput):
    return {"minimize": "slots", "at_least": {"throughput": throughput}}


def random_machines(rng, size, **columns):
    rows = zip(rng.uniform(0.8, 1.2, size), rng.uniform(20, 100, size), rng.uniform(2, 8, size), strict=True)
    return [
        {"machine": at, "cycle_time": cycle, "mtbf": life, "repair_time": repair}
        | {name: values[at] for name, values in columns.items() if at < size - 1}
        for at, (cycle, life, repair) in enumerate(rows)
    ]


@pytest.mark.parametrize("seed", range(5))
def test_every_goal_matches_enumeration_with_a_plain_chain(seed):
    rng, size, after = np.random.default_rng(seed), 4 if seed == 4 else 3, bool(seed % 2)
    options, prices, holding = (
        range(1 - after, 4 if size == 4 else 7 - 2 * after),
        rng.integers(1, 5, size - 1),
        rng.random(size - 1) * (seed > 1),
    )
    machines = random_machines(rng, size, slot_cost=prices, holding_cost=holding, max_buffer=[options[-1]] * size)
    mu, p, r = ([1 / row[name] for row in machines] for name in ("cycle_time", "mtbf", "repair_time"))
    scores = {}
    for sizes in product(options, repeat=size - 1):
        rate, levels, _ = solve(erlang_moves(mu, p, r, [each + 2 * after for each in sizes], after), size)
        cost = prices @ sizes + holding @ levels
        scores[sizes] = {
            "throughput": rate,
            "slots": sum(sizes),
            "cost": cost,
            "profit": 120 * rate - cost,
            "inventory": sum(levels),
        }
    middle = {name: float(np.median([score[name] for score in scores.values()])) * 1.001 for name in scores[sizes]}
    middle["slots"] = int(middle["slots"])
    for objective, *limited in (
        ("slots", "throughput"),
        ("cost", "throughput"),
        ("throughput", "slots"),
        ("throughput", "cost"),
        ("profit",),
        ("throughput", "inventory"),
    ):
        sign = {name: -1 if name in ("throughput", "profit") else 1 for name in middle}
        goal = {"maximize" if sign[objective] < 0 else "minimize": objective}
        goal |= {"at_least" if sign[name] < 0 else "at_most": {name: middle[name]} for name in limited}
        sound = [
            sizes
            for sizes, score in scores.items()
            if all(sign[name] * (score[name] - middle[name]) <= 0 for name in limited)
        ]
        best = min(
            sound,
            key=lambda sizes: (sign[objective] * round(scores[sizes][objective], 9), -scores[sizes]["throughput"]),
        )
        result = availopt.run(
            buffers(machines, goal=goal, margin=120, blocking="after-service" if after else "before-service")
        )
        assert (result.status, *result.tables["plan"].buffer[:-1]) == ("optimal", *best)
        assert result.metrics == pytest.approx(scores[best])


def test_two_equal_machines_near_their_ceiling_need_the_buffer_that_the_formula_gives():
    machines = [{"machine": name, "cycle_time": 1} for name in "AB"]  # their throughput is N / (N + 1)
    result = availopt.run(buffers(machines, goal=fewest(0.999985), blocking="before-service"))
    assert (result.status, result.metrics["slots"]) == ("optimal", 66_666)


def test_a_target_past_the_ceiling_names_the_machine_and_counts_restarted_work(
    brief_search,
):
    machines = [PAIR[1], {"machine": "press", "cycle_time": "fixed(1)", "mtbf": 4, "repair_time": 1}]
    ceiling = 1 / (5 * np.expm1(0.25))
    result = availopt.run(buffers(machines, on_failure="restart", goal=fewest(0.75)))
    assert (result.status, result.evidence["binds"], result.evidence["ceiling"]) == (
        "infeasible",
        "press",
        pytest.approx(ceiling),
    )
    assert mentions([result.recommendation], "press makes only 0.704162")
    roomy = availopt.evaluate(buffers([machines[0] | {"buffer": 60}, machines[1]], on_failure="restart"))
    assert roomy.metrics["throughput"] == pytest.approx(ceiling, rel=1e-6)


@pytest.mark.parametrize(
    ("column", "limits", "binds"),
    [
        ({"max_buffer": 2}, {}, "max_buffer"),
        ({}, {"slots": 3}, "slots"),
        ({"min_buffer": 90}, {"slots": 3}, "min_buffer"),
    ],
)
def test_what_binds_is_named(column, limits, binds):
    result = availopt.run(buffers([PAIR[0] | column, PAIR[1]], goal=fewest(0.9) | {"at_most": limits}))
    assert (result.status, result.evidence["binds"]) == ("infeasible", binds)


def test_the_search_by_simulation_agrees_with_the_exact_optimum(brief_search):
    machines = random_machines(np.random.default_rng(7), 3)
    exact = availopt.run(buffers(machines, goal=fewest(0.68)))
    found = availopt.run(buffers(machines, goal=fewest(0.68), method="simulation"))
    assert (
        found.status == "feasible"
        and found.metrics["throughput"].low >= 0.68
        and found.metrics["slots"] == exact.metrics["slots"]
    )
    gains, truth = (each.tables["bottlenecks"].set_index("machine").sort_index() for each in (found, exact))
    assert gains[truth.columns].to_numpy() == pytest.approx(truth.to_numpy(), abs=0.002)


def test_auto_simulates_a_long_line_and_corrects_its_decomposition():
    machines = [{"machine": at, "cycle_time": 1, "mtbf": 100, "repair_time": 10, "buffer": 20} for at in range(12)]
    keys = {"processing": "synchronous", "blocking": "before-service"}
    simulated, rough = (
        availopt.evaluate(buffers(machines, method=method, **keys)) for method in ("auto", "decomposition")
    )
    rate = simulated.metrics["throughput"]
    assert (
        simulated.evidence["method"] == "simulation"
        and rate.high - rate < 0.002 * rate < rough.metrics["throughput"] - rate
    )
    assert mentions(rough.warnings, "approximate")


def test_a_fixed_line_that_never_fails_needs_no_slots():
    machines = [{"machine": at, "cycle_time": time} for at, time in enumerate((0.7, 1.25, 0.3))]
    result = availopt.run(buffers(machines, processing="fixed", goal=fewest(0.8)))
    assert (result.status, result.metrics["slots"], result.metrics["throughput"]) == ("feasible", 0, pytest.approx(0.8))


def test_a_named_method_says_what_it_ignores():
    result = availopt.evaluate(buffers([PAIR[0] | {"mtbf": "weibull(mean=50, shape=3)"}, PAIR[1]], method="exact"))
    assert mentions(result.warnings, "ignores their shape", "A")
    assert result.metrics["throughput"] == pytest.approx(lines.two_machines([1, 0.9], [50, np.inf], 5, 5).throughput)


def test_a_decomposition_that_does_not_converge_says_so(monkeypatch):
    monkeypatch.setattr("availopt.models.lines._decomposition._SWEEPS", 1)
    result = availopt.evaluate(
        buffers(random_machines(np.random.default_rng(0), 6, buffer=[4] * 5), method="decomposition")
    )
    assert not result.evidence["converged"] and mentions(result.warnings, "did not converge")


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"processing": None}, ["row 1", "cycle_time", "processing"]),
        ({"machines": PAIR[:1]}, ["from 2"]),
        ({"machines": [PAIR[0] | {"repair_time": None}, PAIR[1]]}, ["row 1", "needs a repair_time"]),
        ({"machines": PAIR[::-1]}, ["row 2", "move this column up"]),
        ({"machines": [PAIR[0] | {"buffer": 0}, PAIR[1]], "blocking": "before-service"}, ["row 1", "1 or more"]),
        ({"processing": "synchronous"}, ["row 2", "one fixed cycle"]),
        (
            {"machines": [PAIR[0] | {"mtbf": "fixed(0.5)"}, PAIR[1]], "processing": "fixed", "on_failure": "restart"},
            ["before it can finish"],
        ),
        ({"goal": {"maximize": "throughput"}}, ["nothing limits the buffer after A"]),
        ({"goal": {"maximize": "profit"}}, ["margin"]),
        ({"goal": {"minimize": "cost", "at_least": {"throughput": 0.5}}}, ["nothing has a cost"]),
    ],
)
def test_bad_input_is_named(keys, words):
    assert mentions(faults(buffers, **keys), *words)


def test_a_synchronous_buffer_of_one_halves_the_output():
    machines, keys = (
        [{"machine": at, "cycle_time": 1} for at in range(4)],
        {"processing": "synchronous", "blocking": "before-service"},
    )
    assert availopt.evaluate(buffers(machines, method="decomposition", **keys)).metrics["throughput"] == 0.5
    assert availopt.run(buffers(machines, method="decomposition", goal=fewest(0.9), **keys)).metrics["slots"] == 6
