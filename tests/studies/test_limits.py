import zipfile

import pytest
import xlsxwriter
from hypothesis import given
from hypothesis import strategies as st

import availopt
from availopt.studies import limits
from tests.builders import PUMP, faults, mentions, spares

HEAD = 'format = 1\nkind = "spares"\ntime_unit = "day"\n'
TABLE = "item,unit_cost,demand_rate,repair_time\n"
PIECES = [b",", b";", b"\n", b"\r", b'"', b"1", b"0.5", b"1,000", b"A", b" ", b"\xff", b"\0", b"$", b"%", b"e", b"-"]


@pytest.mark.parametrize("text", ["a = " + "[" * 5000, "a" + ".a" * 5000 + " = 1"], ids=["brackets", "keys"])
def test_deep_nesting_is_refused(tmp_path, text):
    (tmp_path / "study.toml").write_text(HEAD + text)
    assert mentions(faults(availopt.load, path=tmp_path), "nested more than 40")


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "t.csv").open("wb") as file:
        file.truncate(limits.TABLE_BYTES + 1)
    assert mentions(faults(items=tmp_path / "t.csv"), "the limit is 500")


def test_too_many_rows_are_refused(tmp_path):
    (tmp_path / "t.csv").write_text(TABLE + "\n" * limits.ROWS)
    assert mentions(faults(items=tmp_path / "t.csv"), "5,000,000 rows")


def test_a_stray_cell_in_a_far_corner_is_refused(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "t.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, list(PUMP))
        sheet.write(1_000_000, 16_000, "oops")
    assert mentions(faults(items=tmp_path / "t.xlsx"), "remove stray cells")


def test_a_workbook_that_unpacks_too_far_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 1_000_000)
    with zipfile.ZipFile(tmp_path / "t.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", " " * 2_000_000)
    assert mentions(faults(items=tmp_path / "t.xlsx"), "it unpacks to 2 MB")


@pytest.mark.parametrize("path", [r'"tables\new.csv"', r'"tables\\new.csv"', r"'.\tables\new.csv'"])
def test_a_study_from_windows_loads(tmp_path, path):
    (tmp_path / "tables").mkdir()
    (tmp_path / "tables/new.csv").write_text(TABLE + "pump,100,0.1,30")
    (tmp_path / "study.toml").write_text(f"{HEAD}items = {path}\n", "utf-16", newline="\r\n")
    assert availopt.load(tmp_path)._hash() == spares()._hash()


@given(st.lists(st.sampled_from(PIECES), max_size=25).map(b"".join) | st.binary(max_size=30))
def test_any_bytes_give_a_table_or_a_fault_with_its_place(tmp_path_factory, body):
    (file := tmp_path_factory.getbasetemp() / "any.csv").write_bytes(TABLE.encode() + body)
    try:
        assert spares(items=file).kind == "spares"
    except availopt.InputError as error:
        assert all("any.csv" in fault for fault in error.faults)
