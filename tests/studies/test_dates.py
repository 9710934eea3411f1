from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

import availopt
from availopt.studies.dates import moment
from availopt.studies.units import Reading

SPELLINGS = ["%Y-%m-%d %H:%M", "%Y/%m/%dT%H:%M:%S", "%d.%m.%Y %H:%M", "%d/%m/%y %I:%M %p", "%d %b %Y %H:%M"]
SPELLINGS += [
    "%B %d, %Y %I:%M %p",
    "%d-%b-%Y %H:%M",
    "%d%b%Y:%H:%M:%S",
    "%d-%b-%Y %I.%M.%S.%f %p",
    "%a, %d %b %Y %H:%M:%S",
]
PIECES = ["2025", "13", "1", "31", "0", "-", "/", ".", " ", "T", ":", "+", "Z", "Feb", "PM", "EST", "99999999999"]


@given(st.datetimes(datetime(1980, 1, 1), datetime(2060, 1, 1)), st.sampled_from(SPELLINGS))
def test_each_spelling_reads_back(when, spelling):
    when = when.replace(second=0, microsecond=0)
    assert moment(when.strftime(spelling), Reading("day", day_first=True)) == when


def test_an_offset_is_kept():
    assert moment("2025-03-04 08:00+01:00", Reading("day")) == datetime(2025, 3, 4, 7, tzinfo=UTC)


@given(st.text(max_size=12) | st.lists(st.sampled_from(PIECES), max_size=12).map("".join))
def test_any_text_gives_a_moment_or_a_message(text):
    try:
        assert isinstance(moment(text, Reading("day")), float | datetime)
    except ValueError as error:
        assert str(error)


def test_the_file_settles_the_order_or_the_setting_is_named(tmp_path):
    def hours_down(rows, **table):
        (tmp_path / "log.csv").write_text("unit,start,end\n" + rows)
        return availopt.fit(tmp_path / "log.csv", distribution="exponential", table=table).metrics["down.mean"]

    assert hours_down("a,03/04/2025,13/04/2025") == pytest.approx(240)
    assert hours_down("a,03/04/2025,04/04/2025", day_first=False) == pytest.approx(31 * 24)
    assert hours_down("a,20250228,20250301") == hours_down("a,2025-02-28,2025-02-28 24:00") == pytest.approx(24)
    with pytest.raises(availopt.InputError, match="day_first"):
        hours_down("a,03/04/2025,04/04/2025")
