"""The best plan of a run that was interrupted, kept apart from any result."""

import json
from functools import partial
from pathlib import Path

from availopt._version import __version__
from availopt.report.output import replace_files
from availopt.report.spreadsheets import write_csv
from availopt.studies.answer import FORMAT, Columns, rows_of
from availopt.studies.study import Study

FILES = ("unconfirmed_plan.csv", "unconfirmed.json")


def write_unconfirmed(folder: Path, study: Study, plan: Columns) -> Path:
    document = {
        "format": FORMAT,
        "kind": study.kind,
        "status": "unconfirmed",
        "recommendation": "The run was interrupted. This was its best plan so far; it may not meet the goal.",
        "tables": {"plan": rows_of(plan)},
        "input_hash": study._hash(),
        "version": __version__,
    }
    writers = partial(write_csv, plan), lambda file: file.write_text(json.dumps(document, allow_nan=False), "utf-8")
    replace_files(folder, dict(zip(FILES, writers, strict=True)), inputs=study._files)
    return folder / FILES[0]
