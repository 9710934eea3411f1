"""The package as users get it, outside the checkout. These take many minutes; `make release-check` runs them."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

from availopt.studies.kinds import KINDS

ROOT = Path(__file__).parents[2]
PIP = ["-m", "pip", "--quiet", "--disable-pip-version-check"]
# Root would write regardless, so it gives up that right for one command.
POWERLESS = ["setpriv", "--bounding-set=-dac_override"] * (os.geteuid() == 0)


def run(*words, folder, status=0, **variables):
    environment = {
        name: value for name, value in os.environ.items() if not re.match("PYTHONPATH|XDG_|NUMBA_|MPL", name)
    } | variables
    done = subprocess.run(words, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == status, done.stderr
    return done


@contextmanager
def read_only(*folders):
    run("chmod", "-R", "a-w", *folders, folder=ROOT)
    try:
        yield
    finally:
        run("chmod", "-R", "u+w", *folders, folder=ROOT)


def environment_with(package, folder):
    run(sys.executable, "-m", "venv", folder, folder=folder)
    run(folder / "bin/python", *PIP, "install", "-c", ROOT / "constraints.txt", package, folder=folder)
    return folder / "bin"


@pytest.fixture(scope="module")
def from_wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    run(sys.executable, *PIP, "wheel", "--no-deps", ROOT, folder=folder)
    return environment_with(next(folder.glob("*.whl")), folder)


@pytest.fixture(scope="module")
def from_git(tmp_path_factory):
    return environment_with(f"git+{ROOT.as_uri()}", tmp_path_factory.mktemp("git"))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("source", ["from_wheel", "from_git"])
def test_a_new_study_of_each_kind_runs(request, source, kind, tmp_path):
    command = request.getfixturevalue(source) / "availopt"
    run(command, "new", kind, "mine", folder=tmp_path)
    assert "Compiling" in run(command, "run", "mine", folder=tmp_path).stderr or kind != KINDS[0]
    assert "<svg" in (tmp_path / "mine/study-results/report.html").read_text()


def test_it_runs_with_a_read_only_install_and_home(from_git, tmp_path):
    package, home = next(from_git.parent.glob("lib/*/site-packages/availopt")), tmp_path / "home"
    home.mkdir()
    for compiled in package.rglob("*.nb[ic]"):
        compiled.unlink()
    with read_only(package, home):
        run(*POWERLESS, from_git / "availopt", "new", "kit", "mine", folder=tmp_path, HOME=str(home))
        said = run(*POWERLESS, from_git / "availopt", "run", "mine", folder=tmp_path, HOME=str(home)).stderr
    assert "NUMBA_CACHE_DIR" in said and not [*home.iterdir(), *package.rglob("*.nb[ic]")]
    assert "<svg" in (tmp_path / "mine/study-results/report.html").read_text()


@pytest.mark.parametrize("kind", ["kit", "sites"], ids=["report", "journal"])
def test_writes_that_the_system_refuses_lose_nothing(from_wheel, kind, tmp_path):
    run(from_wheel / "availopt", "new", kind, "mine", folder=tmp_path)
    command, out = [from_wheel / "availopt", "run", "mine", "--json"], tmp_path / "mine/study-results"
    unbroken = run(*command, "--seed=2", "--out=elsewhere", folder=tmp_path).stdout
    run(*command, folder=tmp_path)
    earlier = {file: file.read_bytes() for file in out.iterdir()}

    # A limit on a file's size tears a write, as a full disk does.
    assert "too large" in run("prlimit", "--fsize=20000", *command, "--seed=2", folder=tmp_path, status=2).stderr
    with read_only(out):
        assert "denied" in run(*POWERLESS, *command, "--seed=2", folder=tmp_path, status=2).stderr

    assert {file: file.read_bytes() for file in earlier} == earlier
    resumed = run(*command, "--seed=2", folder=tmp_path).stdout
    assert json.loads(resumed)["metrics"] == json.loads(unbroken)["metrics"]


@pytest.mark.parametrize("page", sorted(ROOT.glob("case_studies/*/README.md")), ids=lambda page: page.parent.name)
def test_the_commands_of_each_case_study_run(from_wheel, page, tmp_path):
    shutil.copytree(ROOT / "case_studies", tmp_path / "case_studies", ignore=shutil.ignore_patterns("study-*"))
    commands = re.findall(r"^(?:availopt|python) .*", page.read_text(), re.MULTILINE)
    for program, *words in map(shlex.split, commands):
        assert run(from_wheel / program, *words, folder=tmp_path).stdout
    assert list(tmp_path.glob("case_studies/*/*/report.html"))
