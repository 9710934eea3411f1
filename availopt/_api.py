"""The functions that join a study to its result."""

import logging
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from availopt._version import __version__
from availopt.optimize.search.options import Interim, Options, WorkError
from availopt.report.output import reserved
from availopt.report.result import Result, load_result
from availopt.studies.answer import Answer, Metric
from availopt.studies.faults import InputError
from availopt.studies.study import Study, load

__all__ = ["InputError", "Metric", "Result", "Study", "evaluate", "fit", "load", "load_result", "run", "sweep"]
logger = logging.getLogger(__name__)
Place = str | os.PathLike[str]


@dataclass
class Job:
    """One command's work on one study. `folder` is where its journal goes, and its caller has reserved it."""

    study: Study
    seed: int = 0
    workers: int | None = None
    folder: Path | None = None
    scheduler: str | None = None
    interim: Interim = field(default_factory=Interim)
    options: Options | None = None

    def _journal(self, command: str, stack: ExitStack) -> Any:
        place = self.study._storage()
        if place is None and self.folder is None:
            return None
        from availopt.optimize.search.journal import Journal, fingerprint

        name = fingerprint(self.study._hash(for_work=True), command, self.seed, __version__)[:16]
        if place is None and self.folder is not None:
            place = self.folder / f"journal-{name}.log"
            if not place.exists() and any(self.folder.glob("journal-*.log")):
                logger.info(
                    "The inputs, seed or command differ from the earlier journal's, so none of its work is used.",
                    extra={"long_wait": True},
                )
        elif isinstance(place, Path):
            stack.enter_context(reserved(place.with_name(f"{place.name}.lock")))
        assert place is not None
        journal = Journal(place, name)
        stack.callback(journal.close)
        return journal

    def do(self, command: str, work: Callable[[Options], Answer]) -> Result:
        if self.seed < 0 or (self.workers is not None and self.workers < 1):
            raise InputError("The seed must be 0 or more, and the number of workers 1 or more.")
        try:
            with ExitStack() as stack:
                cluster = None
                if self.scheduler:
                    from availopt.optimize.search.cluster import Cluster

                    stack.callback((cluster := Cluster(self.scheduler)).close)
                workers = self.workers or os.cpu_count() or 1
                self.options = Options(int(self.seed), workers, self._journal(command, stack), cluster, self.interim)
                return self._stamped(work(self.options))
        except WorkError as error:
            raise InputError(str(error)) from None

    def _stamped(self, answer: Answer) -> Result:
        study, spec = self.study, self.study._spec
        about = {"source": study._source, "title": spec.title, "time_unit": spec.time_unit, "currency": spec.currency}
        stamped: dict[str, Any] = {
            "evidence": answer.evidence | {"seed": int(self.seed)},
            "warnings": list(dict.fromkeys(study.warnings * (answer.kind == study.kind) + answer.warnings)),
            "study": about | answer.study,
            "input_hash": study._hash(),
        }
        result = Result(**answer._parts() | stamped)
        result._inputs = study._files
        return result

    def answer(self, command: str, sensitivity: float | None) -> Result:
        def work(options: Options) -> Answer:
            answer: Answer = getattr(self.study._prepared, command)(options)
            if sensitivity is None:
                return answer
            from availopt.studies.sensitivity import with_sensitivity

            return with_sensitivity(self.study, answer, sensitivity, options)

        if sensitivity is not None and not 0 < sensitivity < 1:
            raise InputError("sensitivity: give a share between 0 and 100%, such as 10%.")
        return self.do(command, work)

    def sweep(self, vary: Mapping[str, Sequence[Any]], metric: str | None, evaluates: bool) -> Result:
        from availopt.studies.sweep import swept

        return self.do("sweep", lambda options: swept(self.study, vary, metric, evaluates, options))


@contextmanager
def _job(
    study: Study | Place, seed: int, workers: int | None, journal: Place | None, scheduler: str | None
) -> Iterator[Job]:
    job = Job(
        study if isinstance(study, Study) else load(study),
        seed,
        workers,
        None if journal is None else Path(journal),
        scheduler,
    )
    with ExitStack() as stack:
        if job.folder:
            stack.enter_context(reserved(job.folder))
        yield job


def run(
    study: Study | Place,
    *,
    seed: int = 0,
    workers: int | None = None,
    sensitivity: float | None = None,
    journal: Place | None = None,
    scheduler: str | None = None,
) -> Result:
    """Find the best plan for a study's goal. If none meets it, the status is "infeasible".

    `sensitivity` is a share by which to put each input off. `journal` is a folder in which to keep finished work,
    so that the same call can carry on. `scheduler` is the address of a Dask cluster.
    """
    with _job(study, seed, workers, journal, scheduler) as job:
        return job.answer("run", sensitivity)


def evaluate(
    study: Study | Place,
    *,
    seed: int = 0,
    workers: int | None = None,
    sensitivity: float | None = None,
    journal: Place | None = None,
    scheduler: str | None = None,
) -> Result:
    """Score the plan that is written in a study. The options are those of `run`."""
    with _job(study, seed, workers, journal, scheduler) as job:
        return job.answer("evaluate", sensitivity)


def sweep(
    study: Study | Place,
    vary: Mapping[str, Sequence[Any]],
    *,
    metric: str | None = None,
    evaluate: bool = False,
    seed: int = 0,
    workers: int | None = None,
    journal: Place | None = None,
    scheduler: str | None = None,
) -> Result:
    """Run a study for every value of one or two dotted keys; or `evaluate` it, as for one with no goal."""
    with _job(study, seed, workers, journal, scheduler) as job:
        return job.sweep(vary, metric, evaluate)


def fit(
    records: Any,
    columns: Mapping[str, str] | None = None,
    *,
    distribution: str | None = None,
    time_unit: str | None = None,
    units: int | None = None,
    since: Any = None,
    until: Any = None,
    time_zone: str | None = None,
    table: Mapping[str, Any] | None = None,
) -> Result:
    """Fit distributions to a file or a DataFrame, as `availopt fit` does.

    `columns` maps time, failed, after, before, entry, count, group, unit, start and end to the records' own headers.
    `table` holds the keys that any table takes, such as `sheet` and `decimal`.
    """
    from availopt.studies.fit.records import Request
    from availopt.studies.fit.study import fit_records

    result = Result(
        **fit_records(
            records, Request(columns or {}, table or {}, time_unit, units, since, until, time_zone), distribution
        )._parts()
    )
    result._inputs = [Path(records).resolve()] if isinstance(records, str | os.PathLike) else []
    return result
