import doctest

import mpmath
import numpy as np
import pytest
from scipy import stats

from availopt.models import spares
from tests.plain_spares import Plain, random_inputs

METHODS = ["metric", "vari-metric", "exact"]
SHAPES = [([-1, 0, 0], [-1, -1]), ([-1, 0, 1, 1, 0], [-1, 0, 0]), ([2, 2, -1, -1], [1, 2, -1, -1])]


def test_the_examples_in_the_docstring():
    assert doctest.testmod(spares).failed == 0


@pytest.mark.parametrize(("method", "expected"), [("metric", 1.621816), ("vari-metric", 1.925932), ("exact", 1.932064)])
def test_rossettis_transformer(method, expected):
    """The inputs are from chapter 9 of Rossetti's inventory book; the figures are recomputed from them."""
    network = spares.Network(
        demand_rate=[[0, *[45 / 365] * 4]],
        site_parent=[-1, 0, 0, 0, 0],
        transit_time=10,
        repair_time=60,
        local_repair_fraction=0.3,
        local_repair_time=30,
    )
    assert spares.evaluate(network, [[16, 4, 4, 4, 4]], method).backorders == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("sites", "items"), SHAPES)
@pytest.mark.parametrize("seed", range(4))
def test_random_networks_match_the_textbook_formulas(method, sites, items, seed):
    rng = np.random.default_rng(seed)
    inputs = random_inputs(rng, sites, items)
    stock = rng.integers(0, 4, (len(items), len(sites)))
    plain = np.array([Plain(inputs, method).item_service(stock, item) for item in range(len(items))])
    service, operating = spares.evaluate(spares.Network(**inputs), stock, method), inputs["systems"] > 0
    assert service.site_backorders == pytest.approx(plain[:, 0].sum(0), rel=1e-8)
    assert service.fill_rate == pytest.approx(plain[:, 1].sum() / inputs["demand_rate"].sum(), rel=1e-8)
    assert service.site_availability[operating] == pytest.approx(plain[:, 2].prod(0)[operating], rel=1e-8)
    assert service.availability == pytest.approx(np.average(plain[:, 2].prod(0), weights=inputs["systems"]), rel=1e-8)


def poisson_in_many_digits(mean, stock):
    with mpmath.workdps(330):
        mean = mpmath.mpf(mean)
        term = mpmath.exp(-mean)
        filled = on_hand = 0
        for count in range(stock):
            filled, on_hand = filled + term, on_hand + (stock - count) * term
            term *= mean / (count + 1)
        return float(mean - stock + on_hand), float(filled)


EXTREMES = [(1e-9, 0), (1e-9, 1), (1e-9, 12), (1, 100), (0.3, 20), (1000, 1000), (1000, 400), (1e5, 1e5), (1e5, 108000)]


@pytest.mark.parametrize(("mean", "stock"), EXTREMES)
def test_extreme_pipelines_and_far_tails(mean, stock):
    backorders, fill_rate = poisson_in_many_digits(mean, int(stock))
    assert spares.backorders(mean, stock) == pytest.approx(backorders, rel=1e-10, abs=0)
    assert spares.fill_rate(mean, stock) == pytest.approx(fill_rate, rel=1e-10, abs=0)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("scale", "sigmas"), [(1e-9, 1e5), (1, 25), (1e5, 0), (1e5, 9)])
def test_an_empty_depot_leaves_each_base_a_poisson_pipeline(method, scale, sigmas):
    means = scale * np.array([0.3, 0.7]) * 1.1
    stock = np.ceil(means + sigmas * np.sqrt(means))
    network = spares.Network(demand_rate=[[0, *means / 1.1]], site_parent=[-1, 0, 0], repair_time=1, transit_time=0.1)
    found = spares.evaluate(network, [[0, *stock]], method).site_backorders[1:]
    assert found == pytest.approx(spares.backorders(means, stock), rel=1e-8, abs=0)


@pytest.mark.parametrize("method", METHODS)
def test_no_demand_and_no_time(method):
    network = spares.Network(demand_rate=[[0, 0], [0, 5]], site_parent=[-1, 0], repair_time=[[9], [0]], systems=[0, 3])
    service = spares.evaluate(network, [[0, 0], [0, 1]], method)
    assert (service.backorders, service.fill_rate, service.availability) == (0, 1, 1)


def test_availability_stops_at_zero():
    network = spares.Network(demand_rate=[[10]], repair_time=1, systems=2, quantity=2)
    assert spares.evaluate(network, 0).availability == 0


@pytest.mark.parametrize(("mean", "ratio", "stock"), [(10, 10, 31), (0.2, 1.5, 1), (40, 3, 30), (2, 200, 900)])
def test_lumpy_demand_is_counted_in_units(mean, ratio, stock):
    pipeline, batch = stats.nbinom(mean / (ratio - 1), 1 / ratio), stats.logser(1 - 1 / ratio)
    counts, sizes = np.arange(20_000), np.arange(1, stock + 1)
    issued = np.cumsum(batch.sf(sizes - 1))  # E[min(D, n)] for n on the shelf
    assert spares.fill_rate(mean, stock, ratio) == pytest.approx(pipeline.pmf(stock - sizes) @ issued / batch.mean())
    assert spares.backorders(mean, stock, ratio) == pytest.approx(pipeline.pmf(counts) @ np.maximum(counts - stock, 0))


@pytest.mark.parametrize(("depot_stock", "base_stock"), [(0, 4), (6, 3), (12, 2)])
def test_lumpy_demand_through_a_depot_is_close_to_sampling(depot_stock, base_stock):
    """With fixed times, the depot owes the last units demanded within one repair time."""
    rng, ratio, share, draws = np.random.default_rng(0), 3, 0.3, 200_000
    batches = rng.poisson(8 * np.log(ratio) / (ratio - 1), draws)
    sizes = rng.logseries(1 - 1 / ratio, (draws, batches.max())) * (np.arange(batches.max()) < batches[:, None])
    owed = np.clip(sizes.cumsum(1) - depot_stock, 0, sizes) * (rng.random(sizes.shape) < share)
    due = owed.sum(1) + rng.negative_binomial(share * 8 * 0.2 / (ratio - 1), 1 / ratio, draws)
    network = spares.Network(
        demand_rate=[[0, 8 * share, 8 * (1 - share)]],
        site_parent=[-1, 0, 0],
        repair_time=1,
        transit_time=0.2,
        variance_ratio=ratio,
    )
    found = spares.evaluate(network, [[depot_stock, base_stock, 0]]).site_backorders[1]
    assert found == pytest.approx(np.maximum(due - base_stock, 0).mean(), rel=0.04)


@pytest.mark.parametrize("method", METHODS)
def test_an_order_quantity_spreads_the_stock_position_evenly(method):
    network = spares.Network(demand_rate=[[2]], condemn_fraction=1, lead_time=3, order_quantity=5)
    service, positions = spares.evaluate(network, 11, method), np.arange(7, 12)
    assert service.backorders == pytest.approx(spares.backorders(6, positions).mean())
    assert service.fill_rate == pytest.approx(stats.poisson.cdf(positions - 1, 6).mean())


@pytest.mark.parametrize(
    "wrong", [{"repair_time": -1}, {"site_parent": [1, 0]}, {"condemn_fraction": 2}, {"transit_time": [1, 2, 3]}]
)
def test_bad_arguments_are_named(wrong):
    with pytest.raises(ValueError, match=next(iter(wrong))):
        spares.Network(demand_rate=[[1, 1]], **wrong)
