import pytest
from hypothesis import settings
from typer.testing import CliRunner

import availopt.models.spares  # noqa: F401  # loads numba first, so that the command leaves this process's settings alone
from availopt.cli import app
from tests.builders import BRIEF

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=150)
settings.load_profile("seeded")


@pytest.fixture
def command(tmp_path, monkeypatch):
    """Runs the command in an empty folder."""
    monkeypatch.chdir(tmp_path)
    return lambda *words: CliRunner().invoke(app, [str(word) for word in words], catch_exceptions=False)


@pytest.fixture
def brief_search(monkeypatch):
    for (module, name), events in BRIEF.items():
        monkeypatch.setattr(f"{module}.{name}", events)
