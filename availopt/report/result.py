"""The result that users hold: an answer that can show and save itself."""

import html
import json
import os
import re
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING

from availopt.report import charts, geojson, spreadsheets, terminal, unconfirmed
from availopt.report.output import replace_files
from availopt.report.page import page_of, render
from availopt.studies.answer import Answer
from availopt.studies.faults import InputError

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


def _earlier_tables(folder: Path) -> list[str]:
    """The files of the tables of the result that is in a folder now."""
    try:
        names = json.loads((folder / "result.json").read_bytes())["columns"]
        return [f"{name}.csv" for name in names if re.fullmatch(r"\w+", name)] + [geojson.FILE] * geojson.fits(names)
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return []


def holds_a_run(folder: Path) -> bool:
    try:
        with (folder / "result.json").open("rb") as file:
            return re.search(rb'"status": "(optimal|feasible|infeasible)"', file.read(200)) is not None
    except OSError:
        return False


class Result(Answer):
    """What `run` and `evaluate` return: `status`, `recommendation`, `metrics`, `tables`, `evidence` and `warnings`."""

    _inputs: Sequence[Path] = ()

    @cached_property
    def tables(self) -> "dict[str, pd.DataFrame]":
        import pandas as pd

        return {name: pd.DataFrame(table) for name, table in self._tables.items()}

    def summary(self) -> str:
        """The recommendation, a short table and the evidence, as a terminal shows them."""
        return terminal.summary(self)

    def plot(self) -> "Figure":
        """The report's main chart, as a matplotlib figure."""
        return charts.figure_of(page_of(self).charts[0])

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write `report.html`, `result.json`, `result.xlsx` and a CSV file a table. Returns the report's path."""
        return self._save(Path(folder), render)

    def _save(self, path: Path, html_of: Callable[[Answer], str]) -> Path:
        writers = {f"{name}.csv": partial(spreadsheets.write_csv, table) for name, table in self._tables.items()}
        if geojson.fits(self._tables):
            writers[geojson.FILE] = partial(geojson.write, self._tables)
        replace_files(
            path,
            {
                **writers,
                "result.xlsx": partial(spreadsheets.write_workbook, self),
                "report.html": lambda file: file.write_text(html_of(self), "utf-8"),
                "result.json": lambda file: file.write_text(self.to_json(), "utf-8"),
            },
            [*_earlier_tables(path), *unconfirmed.FILES],
            self._inputs,
        )
        return path / "report.html"

    def __repr__(self) -> str:
        return f"<Result: {self.status}. {terminal.harmless(self.recommendation)}>"

    def _repr_html_(self) -> str:
        """In a frame, so that the report's style and the notebook's do not mix."""
        return (
            f'<iframe sandbox srcdoc="{html.escape(render(self))}" style="width:100%;height:44rem;border:0"></iframe>'
        )


def load_result(path: str | os.PathLike[str]) -> Result:
    """Open a saved `result.json`, or the one in a folder."""
    file = Path(path) / "result.json" if Path(path).is_dir() else Path(path)
    try:
        return Result._from_json(json.loads(file.read_bytes()))
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    except OSError as error:
        raise InputError(f"{file} cannot be read: {error.strerror}.") from None
    except (ValueError, KeyError, TypeError, AttributeError):
        raise InputError(f"{file} is not a result of availopt, or has been damaged; run the study again.") from None
