"""The functions that join a study to its result."""

import os
from typing import Any

from availopt.report.result import Result, load_result
from availopt.studies.answer import Answer, Metric
from availopt.studies.faults import InputError
from availopt.studies.kinds import Options
from availopt.studies.study import Study, load

__all__ = ["InputError", "Metric", "Result", "Study", "evaluate", "load", "load_result", "run"]


def _options(seed: int, workers: int | None) -> Options:
    if seed < 0 or (workers is not None and workers < 1):
        raise InputError("The seed must be 0 or more, and the number of workers 1 or more.")
    return Options(int(seed), workers or os.cpu_count() or 1)


def _result(study: Study, answer: Answer, options: Options) -> Result:
    spec = study._spec
    about = {"source": study._source, "title": spec.title, "time_unit": spec.time_unit, "currency": spec.currency}
    stamped: dict[str, Any] = {
        "evidence": answer.evidence | {"seed": options.seed},
        "warnings": study.warnings + answer.warnings,
        "study": about | answer.study,
        "input_hash": study._hash(),
    }
    result = Result(**answer._parts() | stamped)
    result._inputs = study._files
    return result


def run(study: Study | str | os.PathLike[str], *, seed: int = 0, workers: int | None = None) -> Result:
    """Find the best plan for a study's goal. If none meets it, the status is "infeasible"."""
    study, options = study if isinstance(study, Study) else load(study), _options(seed, workers)
    return _result(study, study._prepared.run(options), options)


def evaluate(study: Study | str | os.PathLike[str], *, seed: int = 0, workers: int | None = None) -> Result:
    """Score the plan that is written in a study."""
    study, options = study if isinstance(study, Study) else load(study), _options(seed, workers)
    return _result(study, study._prepared.evaluate(options), options)
