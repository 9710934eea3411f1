import numpy as np
import pandas as pd
import pytest
from scipy import stats

import availopt
from availopt.models import fits
from availopt.studies.distributions import distribution
from availopt.studies.units import Reading
from tests.builders import mentions

LIVES = 100 * np.random.default_rng(1).weibull(2.5, 60)
FAMILIES = {
    "exponential": stats.expon,
    "weibull": stats.weibull_min,
    "lognormal": stats.lognorm,
    "gamma": stats.gamma,
    "normal": stats.norm,
}


@pytest.mark.parametrize("name", FAMILIES)
def test_suspensions_and_inspections_agree_with_scipy(name):
    lower = np.minimum(np.where(np.arange(60) % 2, LIVES, LIVES // 20 * 20), 120)
    upper = np.where(LIVES > 120, np.inf, np.where(np.arange(60) % 2, LIVES, lower + 20))
    data = stats.CensoredData.interval_censored(np.where(lower, lower, -np.inf), upper)
    theirs = FAMILIES[name](*FAMILIES[name].fit(data, **{} if name == "normal" else {"floc": 0}))
    ours = fits.fit(name, lower, failed=upper < np.inf, before=upper)
    assert ours.share_ended([30, 90, 150]) == pytest.approx(theirs.cdf([30, 90, 150]), abs=1e-4)
    assert ours.parameters["mean"] == pytest.approx(theirs.mean(), rel=1e-4)


def test_late_entry_removes_the_bias_of_survivors():
    random = np.random.default_rng(2)
    life, entry = 100 * random.weibull(2, 20_000), random.uniform(0, 150, 20_000)
    seen = fits.fit("weibull", life[life > entry], entry=entry[life > entry]).parameters
    assert (seen["scale"], seen["shape"]) == pytest.approx((100, 2), rel=0.02)


def test_a_count_is_that_many_rows():
    counted, repeated = fits.fit("gamma", LIVES, count=3), fits.fit("gamma", np.repeat(LIVES, 3))
    assert counted.intervals["shape"] == pytest.approx(repeated.intervals["shape"], rel=1e-4)


def test_an_interval_ends_where_the_profile_likelihood_has_fallen_enough():
    found = fits.fit("weibull", LIVES)
    for shape in found.intervals["shape"]:
        profile = stats.weibull_min.logpdf(LIVES, shape, scale=np.mean(LIVES**shape) ** (1 / shape)).sum()
        assert 2 * (found.log_likelihood - profile) == pytest.approx(stats.chi2.ppf(0.95, 1), rel=0.01)


def test_the_text_pastes_into_a_study_in_the_headers_unit():
    result = availopt.fit(pd.DataFrame({"life (weeks)": LIVES}), distribution="weibull")
    pasted = distribution(result.tables["best"].text[0], Reading("day"), "fixed")
    assert pasted.mean == pytest.approx(7 * result.metrics["mean"], rel=1e-4)


def test_no_failures_give_a_bound():
    result = availopt.fit(pd.DataFrame({"time": [400, 600], "failed": "no"}))
    assert result.metrics["mean_at_least"] == pytest.approx(1000 / -np.log(0.05))
    assert "bound" in result.recommendation and mentions(result.warnings, "0 failures")


def test_a_log_gives_times_up_and_down_by_group():
    tickets = [("a", 10, 14, "x"), ("a", 12, 16, "x"), ("a", 50, 52, "x"), ("b", 90, None, "y")]
    log = pd.DataFrame(tickets, columns=["unit", "start", "end", "group"])
    whole = availopt.fit(log.drop(columns="group"), distribution="exponential", units=3, since=0, until=100).metrics
    assert (whole["up.mean"], whole["down.mean"]) == pytest.approx(((300 - 18) / 3, 18 / 2))
    assert availopt.fit(log, distribution="exponential", since=0, until=100).metrics["x.down.mean"] == pytest.approx(4)


def test_the_command_names_a_bad_row_and_draws_a_good_file(command, tmp_path):
    (tmp_path / "r.csv").write_text("age,from\n5,0\n7,9\n")
    done = command("fit", "r.csv", "--time", "age", "--entry", "from")
    assert done.exit_code == 2 and "row 3, column from" in done.stderr
    pd.DataFrame({"age": LIVES}).to_csv(tmp_path / "r.csv", index=False)
    assert "weibull(" in command("fit", "r.csv").stdout and "<svg" in (tmp_path / "r-fit/report.html").read_text()


def test_naming_one_column_keeps_the_others():
    records = pd.DataFrame({"hours": [10, 30], "failed": [1, 0], "count": [2, 3], "entry": [0, 5], "start": 7})
    assert availopt.fit(records, {"time": "hours"}).metrics["mean"] == pytest.approx((20 + 75) / 2)


def test_times_with_and_without_a_unit_are_not_mixed():
    with pytest.raises(availopt.InputError, match="--time-unit"):
        availopt.fit(pd.DataFrame({"time": ["2 days", "3"]}))
    assert availopt.fit(pd.DataFrame({"time": ["1:30:00", "2 days"]})).metrics["mean"] == pytest.approx(24.75)
