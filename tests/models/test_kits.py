import doctest
from pathlib import Path

import mpmath
import numpy as np
import pytest
from scipy import integrate, linalg, stats

from availopt.models import kits
from availopt.models._distribution import Distribution
from availopt.models.kits._item import Item

PRINTED = np.loadtxt(Path(__file__).with_name("park_tables.txt"))
MISPRINTS = {(4, 7, 10): 0.8353, (8, 0.5, 1): 0.9085, (11, 1, 3): 0.9769, (12, 0.75, 3): 0.9895}
INSTANT = Distribution("fixed", (0.0,))


def test_the_example_in_the_docstring():
    assert doctest.testmod(kits).failed == 0


@pytest.mark.parametrize("table", range(1, 13))
def test_parks_tables(table):
    failures, printed = np.hsplit(PRINTED[PRINTED[:, 0] == table, 1:], [1])
    spares = np.array([*range(1, 11), np.inf])
    if table == 2:  # its fourth column is printed twice, which shifts the next five
        spares[4:10] -= 1
    for (number, row, column), right in MISPRINTS.items():
        printed[(failures[:, 0] == row) & (number == table), column - 1] = right
    replace_time = {1: 0, 2: 1 / failures}.get(table, 1 / (20 * max(table - 2, 1)))
    assert printed.shape == (10, 11)
    assert kits.availability(1, 1 / failures, replace_time, spares) == pytest.approx(printed, abs=0.001)


def in_many_digits(a, b, k):
    with mpmath.workdps(60):
        a, b = mpmath.mpf(a), mpmath.mpf(b)
        series = mpmath.hyp1f1(k, 2 * k + 1, a - b, maxterms=10**6, maxprec=10**5)
        return float(mpmath.exp(-a) * (a * b) ** k / mpmath.factorial(2 * k) * series)


@pytest.mark.parametrize("failures", [1e-6, 0.3, 7, 120, 900])
@pytest.mark.parametrize("ratio", [1e-7, 0.01, 0.5, 1, 1 + 1e-9, 3, 1e3, 1e8, 1e14])
def test_each_increment_at_any_ratio_of_rates(failures, ratio):
    usual = failures * ratio / (1 + ratio)
    spares = np.unique(np.maximum([0, 1, 2, 3, *(usual + np.sqrt(usual) * np.arange(-3, 4))], 0).astype(int))
    exact = [in_many_digits(failures, failures * ratio, int(k)) for k in spares]
    assert kits.increment(failures, 1, 1 / ratio, spares) == pytest.approx(exact, abs=1e-12, rel=0)
    limit = (ratio + np.exp(-failures * (1 + ratio))) / (1 + ratio)
    assert kits.availability(failures, 1, 1 / ratio, np.inf) == pytest.approx(limit, abs=1e-10, rel=0)


def test_very_many_failures():
    assert kits.availability(1e5, 1, 0, 100_300) == pytest.approx(stats.poisson.cdf(100_300, 1e5), abs=1e-10)
    assert kits.availability(1e5, 1, 0.25, np.inf) == pytest.approx(0.8, abs=1e-10)


@pytest.mark.parametrize(("quantity", "spares"), [(2, 0), (3, 4), (5, 9)])
def test_a_pool_against_its_markov_chain(quantity, spares):
    states = [(used, down) for used in range(spares + 1) for down in range(quantity + 1)]
    rates = np.zeros((len(states), len(states)))
    for row, (used, down) in enumerate(states):
        rates[row, row] = -(quantity - down) / 4 - down / 0.7
        if used < spares and down < quantity:
            rates[row, states.index((used + 1, down + 1))] = (quantity - down) / 4
        if down:
            rates[row, states.index((used, down - 1))] = down / 0.7
    expected = linalg.expm(6 * rates)[0, [down == 0 for _, down in states]].sum()
    assert kits.availability(6, 4, 0.7, spares, quantity) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize(("mtbf", "replace_time", "spares"), [(250, 50, 5), (20, 0.01, 50), (100, 900, 1), (3, 0, 330)])
def test_the_mean_and_the_minimum_over_a_mission(mtbf, replace_time, spares):
    def at(time):
        return float(kits.availability(time, mtbf, replace_time, spares))

    mean = integrate.quad(at, 0, 1000, points=[0.01, 0.1, 1, 10, 900], epsabs=1e-9, epsrel=1e-12)[0] / 1000
    assert kits.mean_availability(1000, mtbf, replace_time, spares) == pytest.approx(mean, abs=1e-10)
    path = kits.availability(np.linspace(0, 1000, 201), mtbf, replace_time, spares)
    assert kits.minimum_availability(1000, mtbf, replace_time, spares) == pytest.approx(path.min(), abs=1e-10)


def test_when_the_long_run_ratio_is_adequate():
    """In Park's table 3, at 2 failures, .9085 is the first within 0.001 of .9091. In table 2, .8033 never nears .5."""
    found = kits.adequate_spares(1, mtbf=[1 / 2, 4], replace_time=[1 / 20, 4])
    assert found[0] == 6 and np.isnan(found[1])


def test_the_lattice_against_the_exponential_formula():
    times, gamma = np.array([0, 3, 500, 1000.0]), [Distribution("gamma", (mean, 1)) for mean in (150, 20)]
    found = Item(*gamma, quantity=2).availabilities(times)[:, :20]
    assert found == pytest.approx(kits.availability(times[:, None], 150, 20, np.arange(20), 2), abs=1e-5)


def test_erlang_lives_count_every_third_poisson_event():
    found = Item(Distribution("gamma", (30, 3)), INSTANT).availabilities(np.array([200.0]))[0]
    assert found[:12] == pytest.approx(stats.poisson.cdf(3 * np.arange(12) + 2, 20), abs=1e-6)


@pytest.mark.parametrize(
    ("life", "draw"),
    [
        (Distribution("weibull", (100, 0.7)), lambda rng, size: 100 * rng.weibull(0.7, size)),
        (Distribution("lognormal", (4.5, 0.5)), lambda rng, size: rng.lognormal(4.5, 0.5, size)),
        (Distribution("uniform", (50, 200)), lambda rng, size: rng.uniform(50, 200, size)),
        (Distribution("normal", (80, 60)), lambda rng, size: stats.truncnorm(-4 / 3, np.inf, 80, 60).rvs(size, rng)),
        (Distribution("empirical", (41, 97, 203)), lambda rng, size: rng.choice([41, 97, 203], size)),
    ],
)
def test_other_lives_against_sampling(life, draw):
    lives = draw(np.random.default_rng(0), (100_000, 4))
    fails = np.cumsum(lives + 15, 1) - 15
    is_up = (fails - lives <= 330) & (fails > 330)
    found = Item(life, Distribution("fixed", (15,))).availabilities(np.array([330.0]))[0]
    assert found[:4] == pytest.approx(np.cumsum(is_up.mean(0)), abs=4 * 0.5 / np.sqrt(100_000))


def test_fixed_times_are_exact():
    table = Item(Distribution("fixed", (100,)), Distribution("fixed", (10,))).availabilities(
        np.array([99, 100, 110, 220.0])
    )
    assert table[:, :3].tolist() == [[1, 1, 1], [0, 0, 0], [0, 1, 1], [0, 0, 1]]
