import csv
import json
import re
import zipfile
from pathlib import Path

import pytest
from python_calamine import CalamineWorkbook

import availopt
from availopt.report import spreadsheets
from tests.builders import DEPOT_AND_BASES, PUMP, least_cost, spares

HOSTILE = "=1+1<script>$x_$\x1b[31m"
STORED = sorted((Path(__file__).parent / "stored").glob("*.json"))


@pytest.fixture(scope="module")
def result():
    items = [PUMP | {"stock": 1}, PUMP | {"item": HOSTILE, "unit_cost": 70}]
    return availopt.run(spares(items=items, sites=DEPOT_AND_BASES, title=HOSTILE, goal=least_cost(backorders=0.2)))


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_the_files_agree_with_the_result(result, tmp_path):
    result.save(tmp_path)
    assert set(contents(tmp_path)) == {
        "report.html",
        "result.json",
        "result.xlsx",
        *(f"{name}.csv" for name in result.tables),
    }
    stored = json.loads((tmp_path / "result.json").read_text(), parse_constant=pytest.fail)
    stock = result.tables["plan"].stock.tolist()
    assert stored["format"] == 1 and stored["metrics"]["cost"] == {"value": result.metrics["cost"]}
    assert [row["stock"] for row in stored["tables"]["plan"]] == stock
    sheet = CalamineWorkbook.from_path(tmp_path / "result.xlsx").get_sheet_by_name("plan").to_python()
    assert [row[2] for row in sheet[1:]] == stock
    assert availopt.load_result(tmp_path).to_json() == result.to_json()


@pytest.mark.parametrize("path", STORED, ids=lambda path: path.stem)
def test_results_of_every_released_format_open_whole(path, tmp_path):
    opened = availopt.load_result(path)
    assert json.loads(opened.to_json()) == json.loads(path.read_text())
    assert "<svg" in opened.save(tmp_path).read_text()


def test_a_saved_plan_can_be_evaluated_again(tmp_path):
    items = [PUMP | {"item": "-A1"}]
    found = availopt.run(spares(items=items, sites=DEPOT_AND_BASES, goal=least_cost(fill_rate=0.9)))
    found.save(tmp_path)
    again = availopt.evaluate(spares(items=items, sites=DEPOT_AND_BASES, item_sites=tmp_path / "plan.csv"))
    assert again.metrics == {name: found.metrics[name] for name in again.metrics}
    with pytest.raises(availopt.InputError, match="is an input"):
        again.save(tmp_path)


def test_users_text_stays_text(result, tmp_path):
    page = result.save(tmp_path).read_text()
    assert "<script" not in page and "&lt;script&gt;" in page
    with (tmp_path / "plan.csv").open(encoding="utf-8-sig") as file:
        assert {row["item"] for row in csv.DictReader(file)} == {"pump", "'" + HOSTILE}
    with zipfile.ZipFile(tmp_path / "result.xlsx") as book:
        assert not any(b"<f>" in book.read(name) for name in book.namelist())
    scored = availopt.evaluate(spares(sites=[{"site": HOSTILE}]))
    assert "\x1b" not in scored.summary() and "<script" not in scored.save(tmp_path).read_text()


def test_the_report_needs_no_network_and_has_every_part(result, tmp_path):
    page = result.save(tmp_path).read_text()
    assert not re.search(r'(src|href)="(?!#|data:)|url\((?!#)', page)
    for part in (
        "Recommended",
        "Current",
        "Service by site",
        "Where the money is",
        "What to buy and move",
        "Assumptions",
    ):
        assert part in page
    assert "Best plans" in [line.get_label() for line in result.plot().axes[0].lines]
    assert result._repr_html_().startswith("<iframe")


def test_the_report_does_not_grow_with_the_catalogue():
    items = [PUMP | {"item": f"P{number}", "unit_cost": 1 + number, "stock": 2} for number in range(10_000)]
    page = availopt.run(spares(items=items, goal=least_cost(backorders=500)))._repr_html_()
    assert len(page) < 150_000 and "of 10,000 items" in page


@pytest.mark.parametrize("step", ["writing", "moving"])
def test_a_failure_leaves_earlier_results_as_they_were(result, step, tmp_path, monkeypatch):
    availopt.evaluate(spares()).save(tmp_path)
    before, replace = contents(tmp_path), Path.replace

    def fail(*_):
        raise OSError(28, "No space left on device")

    if step == "writing":
        monkeypatch.setattr(spreadsheets, "write_workbook", fail)
    else:
        monkeypatch.setattr(
            Path, "replace", lambda old, new: fail() if old.match("fresh/*.json") else replace(old, new)
        )
    with pytest.raises(availopt.InputError, match="No space left"):
        result.save(tmp_path)
    assert contents(tmp_path) == before


def test_tables_of_an_earlier_result_go_and_other_files_stay(result, tmp_path):
    result.save(tmp_path)
    (tmp_path / "mine.csv").write_text("keep")
    availopt.evaluate(spares()).save(tmp_path)
    assert not (tmp_path / "curve.csv").exists() and (tmp_path / "mine.csv").read_text() == "keep"
