from dataclasses import replace

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from availopt.models import lines
from availopt.models._distribution import Distribution
from availopt.models.lines._decomposition import Decomposition
from availopt.models.lines._doubling import two_erlang
from availopt.models.lines._exact import exact
from availopt.models.lines._line import Line
from availopt.models.lines._simulation import own_rates, replicate
from tests.line_chain import erlang_moves, solve, synchronous_moves

BASE = {"mu1": 1, "mu2": 2, "p1": 3, "p2": 4, "r1": 5, "r2": 6, "N": 4}
STEPS = (0.1, 0.5, 1, 10, 100, 1000)
# Gershwin and Berman's tables 1 to 7: production rates, and mean levels. Table 4's second rate is printed as .6174.
TABLES = {
    "mu1": (STEPS, ".0625 .311 .5966 1.1946 1.1998 1.2", ".0554 .358 .919 3.73 3.98 4.00"),
    "mu2": (STEPS, ".0599 .2903 .4836 .6247 .6249 .625", "3.89 3.19 2.08 .124 .0111 .00109"),
    "p1": (STEPS, ".846 .8034 .7540 .3311 .0476 .0049", "1.61 1.48 1.33 .396 .0418 .00417"),
    "p2": (STEPS, ".6194 .6179 .6158 .5322 .1131 .0119", ".464 .507 .562 1.66 3.77 3.98"),
    "r1": (STEPS, ".03225 .1426 .2486 .7104 .8411 .8554", ".0342 .161 .300 1.20 1.59 1.64"),
    "r2": (STEPS, ".0486 .2144 .3575 .6088 .6191 .6198", "3.88 3.36 2.74 .720 .477 .455"),
    "N": ((2, 5, 10, 20, 50, 100), ".5228 .6093 .6242 .625 .625 .625", ".599 1.01 1.16 1.18 1.18 1.18"),
}
RATES = st.floats(-3, 3).map(lambda power: 10**power)
PAIRS = st.tuples(RATES, RATES)
FAILURES = st.tuples(RATES | st.just(0), RATES | st.just(0))


def times(mu, p, r):
    return 1 / np.array(mu), [1 / rate if rate else np.inf for rate in p], 1 / np.array(r)


def random_line(seed, size):
    rng = np.random.default_rng(seed)
    rates = (
        rng.uniform(0.7, 1.4, size),
        rng.uniform(0.02, 0.3, size) * (rng.random(size) < 0.8),
        rng.uniform(0.1, 0.9, size),
    )
    return rng, *(each.tolist() for each in rates)


def line_of(mu, p, r, phases=None, **keys):
    cycle = [Distribution("gamma", (1 / rate, shape)) for rate, shape in zip(mu, phases or [1] * len(mu), strict=True)]
    life = [Distribution("exponential", (1 / rate,)) if rate else None for rate in p]
    return Line(tuple(cycle), tuple(life), tuple(Distribution("exponential", (1 / rate,)) for rate in r), **keys)


@pytest.mark.parametrize("varied", TABLES)
def test_the_reports_tables(varied):
    values, rates, levels = TABLES[varied]
    for value, rate, level in zip(values, rates.split(), levels.split(), strict=True):
        mu1, mu2, p1, p2, r1, r2, capacity = (BASE | {varied: value}).values()
        found = lines.two_machines(*times((mu1, mu2), (p1, p2), (r1, r2)), capacity)
        assert found.throughput == pytest.approx(float(rate), abs=0.00015)
        assert found.level == pytest.approx(float(level), abs=10.0 ** -len(level.partition(".")[2]))


def test_the_reports_erlang_example():
    found = lines.evaluate(
        *times((1, 1), (9, 7), (3, 6)), [6], phases=2, blocking="before-service", on_failure="restart"
    )
    assert (found.throughput, found.levels[0]) == pytest.approx((0.0765048, 0.8247395), abs=1e-7)


@pytest.mark.parametrize("seed", range(30))
def test_the_closed_form_holds_over_six_orders_of_rates(seed):
    rng = np.random.default_rng(seed)
    mu, p, r = (10.0 ** rng.choice([-3, -1.3, 0, 0.4, 3], (3, 2)) * [[1, 1], rng.random(2) < 0.8, [1, 1]]).tolist()
    capacity = int(rng.integers(1, 5))
    with mpmath.workdps(50):
        rate, (level,), chances = solve(
            erlang_moves(*([mpmath.mpf(x) for x in pair] for pair in (mu, p, r)), [capacity]), 2, mpmath.mpf
        )
    found = lines.two_machines(*times(mu, p, r), capacity)
    assert (found.throughput, found.level) == pytest.approx((rate, level), rel=1e-9, abs=0)
    table = found.probabilities()
    for ((n,), ((_, first), (_, second))), chance in chances.items():
        assert table[n, int(first), int(second)] == pytest.approx(float(chance), abs=1e-10)


@given(PAIRS, FAILURES, PAIRS, st.sampled_from([1, 2, 7, 1000, 10**6]), st.sampled_from([None, 0, 1e-13, 1e-9, 1e-6]))
def test_the_closed_form_matches_doubling_at_any_size_and_with_nearly_equal_machines(mu, p, r, capacity, apart):
    if apart is not None:
        mu = mu[0], mu[0] * (1 + apart) * (1 + p[1] / r[1]) / (1 + p[0] / r[0])
    found, other = (
        lines.two_machines(*times(mu, p, r), capacity),
        two_erlang(line_of(mu, p, r, after_service=False), capacity),
    )
    assert found.throughput == pytest.approx(other.throughput, rel=1e-8, abs=0)
    assert found.level == pytest.approx(other.levels[0], rel=1e-7)


@given(PAIRS, FAILURES, PAIRS, st.integers(1, 40))
def test_the_lemmas_and_reversal(mu, p, r, capacity):
    found = lines.two_machines(*times(mu, p, r), capacity)
    chances, near = found.probabilities(), {"rel": 1e-7, "abs": 1e-8 * found.throughput}
    assert chances.sum() == pytest.approx(1) and not chances[0, :, 0].any() and not chances[-1, 0].any()
    assert r[1] * chances[:, :, 0].sum() == pytest.approx(p[1] * chances[1:, :, 1].sum(), **near)
    assert r[0] * chances[:, 0].sum() == pytest.approx(p[0] * chances[:-1, 1].sum(), **near)
    assert mu[0] * chances[:-1, 1].sum(1) == pytest.approx(mu[1] * chances[1:, :, 1].sum(1), **near)
    mirrored = lines.two_machines(*times(mu[::-1], p[::-1], r[::-1]), capacity)
    assert (mirrored.throughput, capacity - mirrored.level) == pytest.approx((found.throughput, found.level), abs=1e-9)


@pytest.mark.parametrize("seed", range(24))
def test_erlang_lines_match_a_plain_chain_and_reverse(seed):
    rng, mu, p, r = random_line(seed, size := 2 + seed % 3)
    phases, after, restart = rng.integers(1, 6 - size, size).tolist(), bool(seed & 1), bool(seed & 4)
    buffers = rng.integers(1, 3 if size > 2 else 12, size - 1) - after
    keys = {
        "blocking": "after-service" if after else "before-service",
        "on_failure": "restart" if restart else "resume",
    }
    rate, levels, chances = solve(erlang_moves(mu, p, r, (buffers + 2 * after).tolist(), after, phases, restart), size)
    found = lines.evaluate(*times(mu, p, r), buffers, phases=phases, **keys)
    assert (found.throughput, *found.levels) == pytest.approx((rate, *levels), rel=1e-9)
    assert found.down * r == pytest.approx(found.working * p, abs=1e-10)
    assert all(machines[1][1] for (first, *_), machines in chances if first == 0)
    assert lines.evaluate(
        *times(mu[::-1], p[::-1], r[::-1]), buffers[::-1], phases=phases[::-1], **keys
    ).throughput == pytest.approx(rate)


def test_the_iterative_solver_gives_a_known_five_machine_line():
    found = lines.evaluate(
        [1.03, 1.23, 0.86, 1.23, 0.94],
        [63, 181, 165, 177, 135],
        [18, 11, 9, 17, 8],
        [5, 6, 6, 3],
        blocking="before-service",
    )
    assert found.throughput == pytest.approx(0.508538604, abs=1e-8)


@pytest.mark.parametrize("seed", range(24))
def test_synchronous_lines_match_a_plain_chain(seed):
    rng, _, p, r = random_line(seed, size := 2 + seed % 2)
    after = bool(seed & 2)
    buffers, line = (
        rng.integers(1, 7, size - 1) - after,
        line_of([1] * size, p, r, after_service=after, is_synchronous=True),
    )
    rate, levels, _ = solve(synchronous_moves(p, r, line.capacities(buffers).tolist(), after), size)
    found = exact(line, buffers)
    assert (found.throughput, *found.levels) == pytest.approx((rate, *levels), rel=1e-9)


def test_the_synchronous_decomposition_gives_a_published_profit():
    line = line_of(
        [1] * 5, [0.008, 0.01, 0.01, 0.01, 0.01], [0.11, 0.12, 0.1, 0.09, 0.1], after_service=False, is_synchronous=True
    )
    found = Decomposition(line).performance(np.array([29, 58, 93, 88]))
    assert 2500 * found.throughput - 268 - found.levels.sum() == pytest.approx(1798.08, abs=0.01)


@pytest.mark.parametrize("seed", range(6))
def test_the_decomposition_is_near_the_chain_and_reverses(seed):
    rng, mu, p, r = random_line(seed, 4)
    buffers, keys = rng.integers(3, 8, 3), {"blocking": "before-service", "method": "decomposition"}
    found = lines.evaluate(*times(mu, p, r), buffers, **keys)
    assert found.throughput == pytest.approx(
        lines.evaluate(*times(mu, p, r), buffers, blocking="before-service").throughput, rel=0.04
    )
    assert lines.evaluate(*times(mu[::-1], p[::-1], r[::-1]), buffers[::-1], **keys).levels[::-1] == pytest.approx(
        buffers - found.levels
    )


@pytest.mark.parametrize("seed", range(16))
def test_the_simulation_matches_the_chain_in_every_measure(seed):
    rng, mu, p, r = random_line(seed, 3)
    keys = {"after_service": bool(seed & 1), "restarts": bool(seed & 2), "is_synchronous": seed > 11}
    line = line_of([1] * 3 if seed > 11 else mu, p, r, rng.integers(1, 3, 3).tolist(), **keys)
    line, buffers = (
        line.changed(seed % 3 if seed < 12 else 1 + seed % 2, 1, 0.9),
        rng.integers(1, 4, 2) - line.after_service,
    )
    truth = exact(line, buffers)
    runs = np.array(
        [np.hstack(replicate(line, buffers, key, 200, 10_000)[:5]) for key in rng.integers(2**60, size=100)]
    )
    expected = np.hstack([truth.throughput, truth.levels, truth.working + truth.down, truth.down, truth.blocked])
    assert (np.abs(runs.mean(0) - expected) <= 4.5 * runs.std(0) / np.sqrt(99) + 1e-12).all()


def test_fixed_times_traced_by_hand():
    """Machine 1 makes pieces at 1 and 2, is down from 2.5 to 5.5, and then finishes its third at 6, or restarts it."""
    one, two, life, repair = (Distribution("fixed", (time,)) for time in (1.0, 2.0, 2.5, 3.0))
    line, none = Line((one, two), (life, None), (repair, repair)), np.array([1])
    assert np.hstack(replicate(line, none, 0, 0, 8)[:5]) * 8 == pytest.approx([3, 8, 8, 6, 3, 0, 0, 0])
    assert replicate(replace(line, restarts=True), none, 0, 0, 8).throughput * 8 == 2
    assert own_rates(replace(line, restarts=True)) == pytest.approx([2 / 5.5, 0.5], rel=1e-5)
