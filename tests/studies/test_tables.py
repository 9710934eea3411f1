from pathlib import Path

import pandas as pd
import pytest
import xlsxwriter

import availopt
from tests.builders import PUMP, faults, mentions, spares

CLEAN = "item,unit_cost,demand_rate,repair_time\n007,1200.5,0.25,14\nVérin,3000,0.5,28\n"
ROWS = [["item", "unit_cost", "demand_rate", "repair_time"], ["007", 1200.5, 0.25, 14], ["Vérin", 3000, 0.5, 28]]
VARIANTS = {
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "sep line": ("sep=|\n" + CLEAN.replace(",", "|")).encode(),
    "title and gaps": ("Parts, 2025\n\n" + CLEAN.replace("\nV", "\n,,,\nV") + "\n\n").encode(),
    "spaces and quotes": CLEAN.replace("1200.5", '"$1,200.50" ').replace(",0", " , 0").replace(',"', ', "').encode(),
    "european": "Item;UnitCost (€);DemandRate (/wk);Repair time [wk]\n007;1.200,5;1,75;2\nVérin;3.000;3,5;4\n".encode(),
    "suffixes": b"ITEM,UnitCost,demand_rate_per_day,Repair time in weeks\n007,1200.5,.25,2\nV\xc3\xa9rin,3e3,.5,4\n",
}


def from_file(tmp_path, data, **options):
    (path := tmp_path / "parts.csv").write_bytes(data.encode() if isinstance(data, str) else data)
    return spares(items={"file": path, **options})


def workbook(path, **sheets):
    with xlsxwriter.Workbook(path) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows, 2):
                sheet.write_row(number, 1, row)
    return path


def understood(study):
    result = availopt.evaluate(study)
    return result._tables["by_item"], study._prepared.inputs.unit_cost.tolist()


@pytest.mark.parametrize("name", VARIANTS)
def test_each_way_of_saving_gives_the_same_study(name, tmp_path):
    assert understood(from_file(tmp_path, VARIANTS[name])) == understood(from_file(tmp_path, CLEAN))


def test_workbooks_frames_and_rows_are_the_same_study_too(tmp_path):
    book = workbook(tmp_path / "a.xlsx", notes=[["read me"]], parts=ROWS)
    frame = pd.DataFrame(ROWS[1:], columns=ROWS[0])
    studies = [spares(items=given) for given in (book, frame, frame.set_index("item"), frame.to_dict("records"))]
    assert {study._hash() for study in studies} == {from_file(tmp_path, CLEAN)._hash()}
    assert from_file(tmp_path, CLEAN.replace("14", "15"))._hash() != studies[0]._hash()


def test_a_workbook_fault_has_the_sheet_and_the_row_that_the_user_sees(tmp_path):
    book = workbook(tmp_path / "a.xlsx", parts=[*ROWS, [7, 1, 1, -1]])
    assert mentions(faults(items=book), "a.xlsx, sheet parts, row 6, column repair_time", "negative")


def test_two_likely_sheets_must_be_told_apart(tmp_path):
    book = workbook(tmp_path / "a.xlsx", old=ROWS[:2], new=ROWS)
    assert mentions(faults(items=book), "old and new", "items.sheet")
    assert len(availopt.evaluate(spares(items={"file": book, "sheet": "new"})).tables["plan"]) == 2


def test_ids_stay_text(tmp_path):
    ids = ["007", "7", "NA", "1E5"]
    study = from_file(tmp_path, "item\n" + "\n".join(ids), defaults={"unit_cost": 1, "mtbf": 9, "repair_time": 1})
    assert availopt.evaluate(study).tables["plan"]["item"].tolist() == ids


def test_columns_map_and_defaults_fill(tmp_path):
    text = "P/N,Price,demand_rate,repair_time,colour\n007,1200.5,0.25,,red\nVérin,3000,0.5,28,blue\n"
    study = from_file(
        tmp_path, text, columns={"item": "p/n", "unit_cost": "Price"}, defaults={"repair_time": "2 weeks"}
    )
    assert understood(study) == understood(from_file(tmp_path, CLEAN))
    assert mentions(study.warnings, "not used", "colour")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (CLEAN.replace("repair_time", "repair_tme"), ["column repair_tme", "'repair_time'", "items.ignore"]),
        (CLEAN.replace("unit_cost", "price"), ["column unit_cost", "missing", "price"]),
        (CLEAN.replace("repair_time", "repair_time (shifts)"), ["'shifts' is not a unit"]),
        (CLEAN.replace("1200.5", "1200,5"), ["row 2", "5 cells"]),
        (CLEAN.replace("007", '"007'), ["row 2", "quotation"]),
        (CLEAN.replace("007", ""), ["row 2, column item", "empty"]),
        (CLEAN.replace("demand_rate", "Unit Cost"), ["each give unit_cost"]),
        ('item,unit_cost,mtbf,repair_time\nA,"1,000",9,1\n', ["row 2, column unit_cost", "items.decimal"]),
        ("item;unit_cost;mtbf;repair_time\nA;1.000;9;1\n", ["items.decimal"]),
        ("item,unit_cost\n", ["no rows"]),
        ("", ["empty"]),
        (CLEAN + "Total,4200.5,0.75,42\n", ["row 4", "total"]),
        (CLEAN.replace("007", "éèê").encode() + b"\xe9,1,1,1", ["line 4", "damaged"]),
        (b"PK\x03\x04 not a workbook", ["cannot be opened"]),
    ],
)
def test_bad_files_are_named(text, words, tmp_path):
    assert mentions(faults(lambda: from_file(tmp_path, text)), "parts.csv", *words)


@pytest.mark.parametrize(("mark", "price"), [(",", 1000), (".", 1)])
def test_the_decimal_setting_settles_a_doubt(mark, price, tmp_path):
    study = from_file(tmp_path, "item;unit_cost;mtbf;repair_time;stock\nA;1.000;9;1;1\n", decimal=mark)
    assert availopt.evaluate(study).metrics["cost"] == price


def test_a_history_gives_the_rate_and_the_variance(tmp_path):
    text = "item,unit_cost,lead_time,stock,m1,m2,m3,m4,m5\nA,1,20,3,0,6,-1,,2\n"
    study = from_file(tmp_path, text, history={"first": "m1", "last": "m5", "period": 10})
    expected = availopt.models.spares.backorders(pipeline=4, stock=3, variance_ratio=4)
    assert availopt.evaluate(study).metrics["backorders"] == pytest.approx(expected)
    assert mentions(study.warnings, "returns") and mentions(study.warnings, "blank")


@pytest.mark.parametrize("name", ["parts.xls", "parts.ods"])
def test_older_and_open_workbooks_equal_the_plain_rows_and_report_their_errors(name):
    study = spares(items=Path(__file__).parent / "workbooks" / name)
    rows = [
        PUMP | {"item": "007", "repair_time": 14, "stock": 3},
        {"item": "7", "unit_cost": 250.5, "demand_rate": 0.02, "repair_time": 7},
    ]
    assert study._hash() == spares(items=rows)._hash() and mentions(study.warnings, "#N/A")
