"""What every command does around its work: progress, exit statuses, Ctrl-C, and the files."""

import logging
import sys
import threading
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

import availopt
from availopt._startup import hasten

if TYPE_CHECKING:
    from rich.status import Status

    from availopt._api import Job

BAD_INPUT, CANNOT_BE_MET, INTERRUPTED = 2, 3, 130


def say(text: str) -> None:
    from availopt.report.terminal import harmless

    print(harmless(text), file=sys.stderr)


class _Progress(logging.Handler):
    """On a terminal, a spinner with the latest step. Elsewhere, only what explains a long wait."""

    def __init__(self) -> None:
        super().__init__()
        self.spinner: Status | None = None

    def emit(self, record: logging.LogRecord) -> None:
        if getattr(record, "long_wait", False):
            say(record.getMessage())
        elif sys.stderr.isatty():
            from rich.console import Console
            from rich.text import Text

            from availopt.report.terminal import harmless

            self.spinner = self.spinner or Console(stderr=True).status("").__enter__()
            self.spinner.update(Text(harmless(record.getMessage())))


@contextmanager
def working(quiet: bool) -> Iterator[None]:
    """Show progress, and turn bad input and Ctrl-C into their exit statuses."""
    logger, progress = logging.getLogger("availopt"), _Progress()
    try:
        try:
            hasten()
            if not quiet:
                logger.setLevel(logging.INFO)
                logger.addHandler(progress)
            yield
        finally:
            logger.removeHandler(progress)
            if progress.spinner:
                progress.spinner.stop()
    except KeyboardInterrupt as interrupt:
        print("Interrupted. Earlier results are as they were.", *interrupt.args, file=sys.stderr)
        raise typer.Exit(INTERRUPTED) from None
    except availopt.InputError as error:
        say(f"Error: {error}")
        raise typer.Exit(BAD_INPUT) from None


def load(path: Path, changes: list[str] | None) -> "availopt.Study":
    from availopt.studies.document import parse_override

    pairs = [parse_override(text) for text in changes or []]
    for key in (key for key, times in Counter(key for key, _ in pairs).items() if times > 1):
        logging.getLogger("availopt").info(
            "Warning: --set gives %s twice; the last counts.", key, extra={"long_wait": True}
        )
    return availopt.load(path, dict(pairs))


def _aside(work: Callable[[], "availopt.Result"]) -> "availopt.Result":
    """In another thread, so that Ctrl-C is heard even while a solver or a long replication is at work."""
    outcome: list[Any] = []

    def do() -> None:
        try:
            outcome.append(work())
        except BaseException as error:
            outcome.append(error)

    (thread := threading.Thread(target=do, daemon=True)).start()
    while not outcome:
        thread.join(0.1)
    if isinstance(found := outcome[0], BaseException):
        raise found
    result: availopt.Result = found
    return result


def _salvage(job: "Job", folder: Path) -> Iterator[str]:
    """Keep what an interrupted run has, and say so."""
    from availopt.optimize.search.options import WorkError
    from availopt.report.unconfirmed import write_unconfirmed

    job.interim.stop.set()
    with suppress(availopt.InputError):
        if plan := job.interim.plan:
            yield (
                f"The best plan so far, which is not confirmed, is in {write_unconfirmed(folder, job.study, plan())}."
            )
    with suppress(WorkError):
        if job.options and (journal := job.options.journal):
            journal.close()
            yield "The same command carries on from here." if journal.has_work else ""


@dataclass(frozen=True)
class Delivery:
    out: Path
    as_json: bool
    quiet: bool

    def show(self, result: "availopt.Result", report: Path) -> None:
        for warning in [] if self.quiet else result.warnings:
            say(f"Warning: {warning}")
        if self.as_json:
            sys.stdout.write(result.to_json())
        elif not self.quiet:
            print(f"{result.summary()}\n\nReport: {report}")
        if result.status == "infeasible":
            if self.as_json or self.quiet:
                say(result.recommendation)
            raise typer.Exit(CANNOT_BE_MET)

    def answer(
        self,
        path: Path,
        changes: list[str] | None,
        seed: int,
        workers: int | None,
        scheduler: str | None,
        work: Callable[["Job"], "availopt.Result"],
    ) -> None:
        from availopt.report.background import renderer

        with renderer(wanted=workers != 1) as html_of, working(self.quiet):
            from availopt._api import Job
            from availopt.report.output import reserved
            from availopt.report.result import holds_a_run

            job = Job(load(path, changes), seed, workers, self.out, scheduler)
            with reserved(self.out):
                try:
                    result = _aside(lambda: work(job))
                except KeyboardInterrupt:
                    raise KeyboardInterrupt(*filter(None, _salvage(job, self.out))) from None
                logging.getLogger("availopt").info("Writing the report")
                was_a_run = result.status == "evaluated" and holds_a_run(self.out)
                report = result._save(self.out, html_of)
        if was_a_run and not self.quiet:
            say("This replaced the results of an earlier run. To keep both, give each a folder with --out.")
        self.show(result, report)


def beside(path: Path, suffix: str) -> Path:
    """The usual output folder."""
    return path / f"study-{suffix}" if path.is_dir() else path.with_name(f"{path.stem}-{suffix}")
