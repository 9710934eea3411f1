import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from availopt.studies import units
from availopt.studies.distributions import distribution
from availopt.studies.units import Reading

DAYS = Reading("day")


@pytest.mark.parametrize(
    ("parse", "text", "value"),
    [
        (units.time, "36 hour", 1.5),
        (units.time, "2 weeks", 14),
        (units.time, "12 mo", 365),
        (units.time, "90min", 1 / 16),
        (units.time, "1.5e1", 15),
        (units.rate, "45 / year", 45 / 365),
        (units.rate, "4 per million hours", 96e-6),
        (units.rate, "3 per 1000 h", 0.072),
        (units.money, "$1,250.50", 1250.5),
        (units.money, "1 250 EUR", 1250),
    ],
)
def test_values_with_units(parse, text, value):
    assert parse(text, DAYS) == pytest.approx(value, rel=1e-14)


def test_a_percentage_is_the_same_number_as_its_decimal():
    assert [units.share(text, DAYS) for text in ("99.9%", "57 %", "0.95")] == [0.999, 0.57, 0.95]


@pytest.mark.parametrize(
    ("parse", "value", "words"),
    [
        (units.time, -3, "negative"),
        (units.time, "3 m", "not a unit of time"),
        (units.time, "1,5", "decimal mark"),
        (units.time, True, "not a number"),
        (units.time, float("nan"), "finite"),
        (units.rate, "3 weeks", "not a unit of rate"),
        (units.share, 95, "above 1"),
        (units.whole, 2.5, "whole"),
        (units.money, "-$5", "negative"),
    ],
)
def test_bad_values_say_why(parse, value, words):
    with pytest.raises(ValueError, match=words):
        parse(value, DAYS)


@pytest.mark.parametrize(
    ("text", "mean"),
    [
        ("fixed(2 weeks)", 14),
        ("exponential(mean=3)", 3),
        ("uniform(low=24 h, high=3)", 2),
        ("normal(mean=1, sd=2)", stats.truncnorm(-0.5, float("inf"), 1, 2).mean()),
        ("lognormal(mean=5, sd=9)", 5),
        ("lognormal(mu=-1, sigma=0.5)", stats.lognorm(0.5, scale=0.36787944117144).mean()),
        ("Weibull(shape=3, scale=1000)", stats.weibull_min(3, scale=1000).mean()),
        ("weibull(mean=7, shape=0.8)", 7),
        ("gamma(mean=4, shape=2.5)", 4),
        ("erlang(mean=4, k=2)", 4),
        ("empirical(file=times.csv, column=took)", 14),
    ],
)
def test_the_mean_of_each_distribution(text, mean, tmp_path):
    (tmp_path / "times.csv").write_text("job,took (weeks)\na,1\nb,3\n")
    assert distribution(text, Reading("day", tmp_path), "fixed").mean == pytest.approx(mean)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("weibul(mean=1, shape=2)", "Did you mean 'weibull'"),
        ("weibull(mean=1)", r"weibull\(mean=, shape=\)"),
        ("uniform(low=3, high=1)", "low is above high"),
        ("erlang(mean=1, k=1.5)", "whole"),
        ("lognormal(mu=900, sigma=1)", "too large"),
        ("fixed(__import__('os'))", "not a number"),
    ],
)
def test_bad_distributions_say_why(text, words):
    with pytest.raises(ValueError, match=words):
        distribution(text, DAYS, "fixed")


PIECES = ["weibull(", "normal(", "lognormal(", "mean=", "shape=", "sd=", "mu=", "sigma=", ")", ",", ".", " ", "-", "0"]
PIECES += ["1", "999", "e", "e-", "%", "/", "per ", "day", "million ", "$"]


@given(st.text(max_size=12) | st.lists(st.sampled_from(PIECES), max_size=10).map("".join))
def test_any_text_gives_a_usable_value_or_a_message(text):
    for parse in units.time, units.rate, units.share, units.money, lambda *a: distribution(*a, "fixed").mean:
        try:
            assert 0 <= parse(text, DAYS) < float("inf")
        except ValueError as error:
            assert str(error)
