import errno
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import optuna
import pytest
from optuna.storages.journal import JournalFileBackend

import availopt
from availopt.optimize.search import journal, runner
from availopt.report.output import reserved
from tests.builders import BE_BRIEF, PUMP, least_cost, mentions, spares

pytestmark = pytest.mark.usefixtures("brief_search")
STORED = Path(__file__).parent / "report/stored/format_1_journal.log"
LONG = """format = 1
kind = "spares"
time_unit = "day"
items = [{ item = "pump", unit_cost = 100, demand_rate = 0.1, repair_time = 30 }]
sites = [{ site = "shop", repair_capacity = 5 }]
goal = { minimize = "cost", at_most = { backorders = 0.3 } }
simulation = { replications = 1500 }
search = { trials = 4 }
"""


def busy(cost=100, **search):
    items = [PUMP | {"unit_cost": cost}, PUMP | {"item": "fan", "demand_rate": 0.02}]
    return spares(
        items=items,
        sites=[{"site": "shop", "repair_capacity": 5}],
        goal=least_cost(backorders=0.5),
        simulation={"replications": 40},
        search={"trials": 6} | search,
    )


@pytest.fixture
def replications(monkeypatch):
    """Grows by one for each that is simulated in this process."""
    done, observe = [], runner._observe
    monkeypatch.setattr(runner, "_observe", lambda *job: done.append(1) or observe(*job))
    return done


@pytest.fixture(scope="module")
def unbroken():
    return {}


@pytest.fixture
def expected(unbroken, replications):
    """The result with no journal, and its number of replications."""
    if not unbroken:
        unbroken.update(text=availopt.run(busy()).to_json(), count=len(replications))
        replications.clear()
    return unbroken


def without_hash(text):
    return json.loads(text) | {"input_hash": ""}


def test_a_finished_run_is_read_back_and_other_inputs_are_not(tmp_path, expected, replications):
    assert availopt.run(busy(), journal=tmp_path).to_json() == expected["text"]
    replications.clear()
    assert availopt.run(busy(), journal=tmp_path).to_json() == expected["text"] and not replications
    storage = optuna.storages.JournalStorage(JournalFileBackend(str(next(tmp_path.glob("journal-*")))))
    assert any("trials" in study.study_name and study.n_trials for study in optuna.get_all_study_summaries(storage))
    availopt.run(busy(cost=101), journal=tmp_path)
    assert replications and len(list(tmp_path.glob("journal-*"))) == 2


def test_a_journal_cut_in_the_middle_of_a_line_carries_on(tmp_path, expected, replications, monkeypatch):
    monkeypatch.setattr(journal, "_SECONDS_BETWEEN_WRITES", 0)
    availopt.run(busy(), journal=tmp_path)
    file = next(tmp_path.glob("journal-*"))
    os.truncate(file, file.stat().st_size // 2)
    replications.clear()
    assert availopt.run(busy(), journal=tmp_path).to_json() == expected["text"]
    assert 0 < len(replications) < expected["count"]


def test_a_database_serves_as_the_journal(tmp_path, expected, replications):
    study = busy(storage=f"sqlite:///{tmp_path}/trials.db")
    availopt.run(study)
    replications.clear()
    assert without_hash(availopt.run(study).to_json()) == without_hash(expected["text"]) and not replications


def test_a_full_disk_is_explained_and_loses_nothing(tmp_path, expected, replications, monkeypatch):
    append, writes = JournalFileBackend.append_logs, iter(range(8))

    def until_full(self, logs):
        if next(writes, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")
        append(self, logs)

    monkeypatch.setattr(journal, "_SECONDS_BETWEEN_WRITES", 0)
    with monkeypatch.context() as patch, pytest.raises(availopt.InputError, match=r"No space left.*Free some"):
        patch.setattr(JournalFileBackend, "append_logs", until_full)
        availopt.run(busy(), journal=tmp_path)
    replications.clear()
    assert availopt.run(busy(), journal=tmp_path).to_json() == expected["text"]
    assert len(replications) < expected["count"]


def test_a_second_run_on_a_folder_is_refused(command):
    command("new", "kit", "mine")
    with reserved(Path("out")):
        done = command("run", "mine", "--out", "out")
    assert done.exit_code == 2 and "Another run" in done.stderr


def test_a_folder_that_cannot_be_written_is_refused_before_the_work(command, replications, monkeypatch):
    def refuse(**_):
        raise PermissionError(errno.EROFS, "Read-only file system")

    Path("s.toml").write_text(LONG)
    monkeypatch.setattr("tempfile.mkdtemp", refuse)
    done = command("run", "s.toml")
    assert done.exit_code == 2 and "Read-only" in done.stderr and not replications


def test_finished_points_of_a_sweep_are_read_back(tmp_path, monkeypatch):
    study, vary = spares(goal=least_cost(backorders=0.1)), {"items.repair_time": [10, 20]}
    first = availopt.sweep(study, vary, journal=tmp_path).to_json()
    monkeypatch.setattr("availopt.studies.sweep._answer", pytest.fail)
    assert availopt.sweep(study, vary, journal=tmp_path).to_json() == first


def test_a_point_that_ran_out_of_time_is_run_again_with_more(tmp_path):
    def warnings(seconds):
        return availopt.sweep(busy(time_limit=seconds), {"items.unit_cost": ["x1"]}, journal=tmp_path).warnings

    assert mentions(warnings(0), "time limit") and not mentions(warnings(120), "cut the search short")


def test_a_journal_of_format_1_opens(tmp_path):
    stored = journal.Journal(Path(shutil.copy(STORED, tmp_path)), "stored")
    assert journal.unpacked(stored.recall("a record"))["levels"].tolist() == [[1.5, 2.5]]


def stopped(how, *words):
    """Run the command, and signal it once it has written more of its journal."""

    def size():
        return sum(file.stat().st_size for file in Path("out").glob("journal-*"))

    before = size()
    heed = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)  # a background job inherits an ignored Ctrl-C
    with subprocess.Popen(
        [sys.executable, "-c", f"{BE_BRIEF}import availopt.__main__ as m; m.main()", *words],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=heed,
    ) as process:
        while process.poll() is None and not (
            size() > before and b"-trials-" in next(Path("out").glob("j*")).read_bytes()
        ):
            time.sleep(0.02)
        process.send_signal(how)
        return process.stderr.read(), process.wait()


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_the_command_carries_on_after_ctrl_c_and_a_kill(command):
    Path("s.toml").write_text(LONG)
    Path("out").mkdir()
    Path("out/result.json").write_text("earlier")
    said, status = stopped(signal.SIGINT, "run", "s.toml", "--out", "out")
    assert status == 130 and "carries on" in said and Path("out/result.json").read_text() == "earlier"
    assert json.loads(Path("out/unconfirmed.json").read_text())["tables"]["plan"][0]["item"] == "pump"
    assert stopped(signal.SIGKILL, "run", "s.toml", "--out", "out")[1] == -signal.SIGKILL
    done = command("run", "s.toml", "--out", "out", "--json")
    assert "Carrying on" in done.stderr and done.stdout == availopt.run("s.toml").to_json()
    assert not list(Path("out").glob("unconfirmed*"))


@pytest.fixture(scope="module")
def cluster():
    from distributed import LocalCluster

    loopback = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(
        host="127.0.0.1",
        n_workers=2,
        threads_per_worker=1,
        dashboard_address=None,
        scheduler_kwargs=loopback,
        preload=[BE_BRIEF],
    ) as local:
        yield local


def test_a_cluster_gives_the_answer_of_threads_though_a_worker_dies(cluster, expected, monkeypatch):
    from availopt.optimize.search.cluster import Cluster

    send, calls, killed = Cluster.map, iter(range(10**6)), []

    def send_and_kill(self, *job):
        for result in send(self, *job):
            if next(calls) == 50:
                killed.append(next(iter(cluster.workers.values())).pid)
                os.kill(killed[0], getattr(signal, "SIGKILL", signal.SIGTERM))
            yield result

    monkeypatch.setattr(Cluster, "map", send_and_kill)
    assert availopt.run(busy(), scheduler=cluster.scheduler_address).to_json() == expected["text"] and killed


@pytest.mark.parametrize("kind", ["spares", "kit", "sites", "buffers", "fleet", "warranty"])
def test_every_kind_sweeps_on_a_cluster(cluster, command, kind):
    command("new", kind, "mine")
    changes = {"units": 46, "repair_capacity": 5, "mtbf": 50} if kind == "fleet" else {}
    changes |= {"simulation.replications": 8} if kind in ("sites", "warranty") else {}
    study, vary = availopt.load("mine", changes), {"title": ["one"]}
    there = availopt.sweep(study, vary, evaluate=True, scheduler=cluster.scheduler_address)
    assert there.to_json() == availopt.sweep(study, vary, evaluate=True).to_json()


@pytest.mark.parametrize("kind", ["sites", "buffers", "fleet", "warranty"])
def test_every_search_runs_on_a_cluster(cluster, command, kind):
    command("new", kind, "mine")
    changes = {"method": "simulation"} if kind in ("buffers", "fleet") else {}
    study = availopt.load("mine", changes | {"simulation.replications": 8, "search.trials": 3})
    assert availopt.run(study, scheduler=cluster.scheduler_address).to_json() == availopt.run(study).to_json()
