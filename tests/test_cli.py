import json
import subprocess
import sys
from pathlib import Path

import pytest

from availopt.studies.kinds import KINDS


@pytest.fixture
def study(command):
    assert command("new", "spares", "mine").exit_code == 0
    return Path("mine/study.toml")


@pytest.mark.parametrize("kind", KINDS)
def test_a_new_study_checks_runs_and_evaluates(command, kind, brief_search):
    command("new", kind, "mine")
    assert "no faults" in command("check", "mine").stdout
    chosen = ["--set=units=46", "--set=repair_capacity=5", "--set=mtbf=50"] * (kind == "fleet")
    for words in ["run"], ["evaluate", *chosen]:
        done = command(*words, "mine/study.toml")
        report = Path(done.stdout.rpartition("Report: ")[2].strip())
        assert done.exit_code == 0 and "<svg" in report.read_text()


def test_new_overwrites_nothing(command, study):
    study.write_text("mine")
    assert command("new", "spares", "mine").exit_code == 2 and study.read_text() == "mine"


def test_json_is_all_that_standard_output_holds(command, study):
    done = command("run", study, "--json", "--out", "out", "--seed", 7)
    assert json.loads(done.stdout) == json.loads(Path("out/result.json").read_text())
    assert json.loads(done.stdout)["evidence"]["seed"] == 7 and "Warning" in done.stderr


def test_quiet_prints_nothing(command, study):
    assert command("run", study, "--quiet").output == ""


def test_set_changes_dotted_keys(command, study):
    changes = [
        "--set",
        "goal.at_least.availability=99.5%",
        "--set",
        "items.defaults.min_stock=1",
        "--set",
        "method=metric",
    ]
    result = json.loads(command("run", study, "--json", *changes).stdout)
    assert result["metrics"]["availability"]["value"] >= 0.995 and result["evidence"]["method"] == "metric"
    assert min(row["stock"] for row in result["tables"]["plan"]) == 1


def test_check_shows_values_in_the_studys_unit(command, study):
    columns = json.loads(command("check", study, "--json").stdout)["tables"]["items"]["columns"]
    mtbf = next(column for column in columns if column["column"] == "mtbf")
    assert (mtbf["header"], mtbf["least"], mtbf["unit"]) == ("mtbf (hours)", 3000 / 24, "day")


@pytest.mark.parametrize("change", ["goal.at_least.availabilty=0.9", "items=gone.csv", "title.x=1", "nonsense"])
def test_bad_input_exits_2_and_leaves_earlier_results(command, study, change):
    command("run", study, "--out", "out")
    before = {path: path.read_bytes() for path in Path("out").iterdir()}
    done = command("run", study, "--out", "out", "--json", "--set", change)
    assert (done.exit_code, done.stdout) == (2, "") and done.stderr.startswith("Error: ")
    assert {path: path.read_bytes() for path in Path("out").iterdir()} == before


@pytest.mark.parametrize(("text", "words"), [("format = ", "not valid TOML"), ("format = 1", "key kind")])
def test_a_broken_study_file_exits_2(command, text, words):
    Path("s.toml").write_text(text)
    done = command("run", "s.toml")
    assert done.exit_code == 2 and words in done.stderr


def test_results_never_replace_an_input(command, study):
    Path("mine/items.csv").rename("mine/plan.csv")
    done = command("run", study, "--out", "mine", "--set", "items=plan.csv")
    assert done.exit_code == 2 and "unit_cost" in Path("mine/plan.csv").read_text()


def test_an_unreachable_goal_exits_3_with_a_result(command, study):
    done = command("run", study, "--json", "--set", "items.defaults.max_stock=0")
    assert done.exit_code == 3 and json.loads(done.stdout)["status"] == "infeasible" and "max_stock" in done.stderr


def test_an_interrupt_exits_130(command, study, monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr("availopt._api.Job.answer", interrupt)
    assert command("run", study).exit_code == 130


@pytest.mark.parametrize(
    ("words", "unwanted"),
    [(["--help"], {"numpy", "pydantic"}), (["run", "mine"], {"pandas", "scipy.stats", "matplotlib.pyplot"})],
)
def test_the_command_imports_only_what_it_needs(study, words, unwanted):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "availopt", *words], capture_output=True, text=True
    )
    assert done.returncode == 0
    assert not unwanted & {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
