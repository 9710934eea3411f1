"""The `availopt` command. It imports the rest late, so that `--help` is quick."""

import json
import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import availopt
from availopt._startup import hasten

if TYPE_CHECKING:
    from rich.status import Status

BAD_INPUT, CANNOT_BE_MET, INTERRUPTED = 2, 3, 130

app = typer.Typer(
    help="Turn availability models into decisions. Start with: availopt new spares my-study",
    epilog="Exit status: 0 done; 2 bad input; 3 the goal cannot be met; 130 interrupted.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)

StudyPath = Annotated[Path, typer.Argument(metavar="STUDY", help="A study file, or a folder that holds study.toml.")]
Out = Annotated[
    Path | None, typer.Option(metavar="FOLDER", help="Where to write. Default: NAME-results, beside NAME.toml.")
]
Json = Annotated[bool, typer.Option("--json", help="Print the result as JSON, and nothing else on standard output.")]
Seed = Annotated[int, typer.Option(min=0, metavar="N", help="The seed of any simulation.")]
Workers = Annotated[
    int | None, typer.Option(min=1, metavar="N", help="Threads for any simulation. Default: every core.")
]
Set = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Change a dotted key; may be repeated.")
]
Quiet = Annotated[bool, typer.Option("--quiet", help="Print only errors, and the JSON if it is asked for.")]


def _say(text: str) -> None:
    from availopt.report.terminal import harmless

    print(harmless(text), file=sys.stderr)


class _Progress(logging.Handler):
    """On a terminal, a spinner with the latest step. Elsewhere, only what explains a long wait."""

    def __init__(self) -> None:
        super().__init__()
        self.spinner: Status | None = None

    def emit(self, record: logging.LogRecord) -> None:
        if sys.stderr.isatty():
            from rich.console import Console
            from rich.text import Text

            self.spinner = self.spinner or Console(stderr=True).status("").__enter__()
            self.spinner.update(Text(record.getMessage()))
        elif getattr(record, "long_wait", False):
            _say(record.getMessage())


@contextmanager
def _working(quiet: bool) -> Iterator[None]:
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
    except KeyboardInterrupt:
        print("Interrupted. Earlier results are as they were.", file=sys.stderr)
        raise typer.Exit(INTERRUPTED) from None
    except availopt.InputError as error:
        _say(f"Error: {error}")
        raise typer.Exit(BAD_INPUT) from None


def _load(path: Path, changes: list[str] | None) -> "availopt.Study":
    from availopt.studies.document import parse_override

    return availopt.load(path, dict(map(parse_override, changes or [])))


def _answer(
    command: str,
    path: Path,
    out: Path | None,
    as_json: bool,
    seed: int,
    workers: int | None,
    changes: list[str] | None,
    quiet: bool,
) -> None:
    from availopt.report.background import renderer

    with renderer(wanted=workers != 1) as html_of, _working(quiet):
        from availopt.report.output import check_writable

        study = _load(path, changes)
        folder = out or (path / "study-results" if path.is_dir() else path.with_name(f"{path.stem}-results"))
        check_writable(folder)
        result: availopt.Result = getattr(availopt, command)(study, seed=seed, workers=workers)
        logging.getLogger("availopt").info("Writing the report")
        report = result._save(folder, html_of)
    if not quiet:
        for warning in result.warnings:
            _say(f"Warning: {warning}")
    if as_json:
        sys.stdout.write(result.to_json())
    elif not quiet:
        print(f"{result.summary()}\n\nReport: {report}")
    if result.status == "infeasible":
        if as_json or quiet:
            _say(result.recommendation)
        raise typer.Exit(CANNOT_BE_MET)


@app.command()
def run(
    study: StudyPath,
    out: Out = None,
    as_json: Json = False,
    seed: Seed = 0,
    workers: Workers = None,
    changes: Set = None,
    quiet: Quiet = False,
) -> None:
    """Find the best plan for the study's goal."""
    _answer("run", study, out, as_json, seed, workers, changes, quiet)


@app.command()
def evaluate(
    study: StudyPath,
    out: Out = None,
    as_json: Json = False,
    seed: Seed = 0,
    workers: Workers = None,
    changes: Set = None,
    quiet: Quiet = False,
) -> None:
    """Score the plan written in the study."""
    _answer("evaluate", study, out, as_json, seed, workers, changes, quiet)


@app.command()
def check(
    study: StudyPath,
    out: Annotated[Path | None, typer.Option(metavar="FOLDER", help="Also write the JSON to check.json here.")] = None,
    as_json: Json = False,
    changes: Set = None,
    quiet: Quiet = False,
) -> None:
    """Validate the study, and print its inputs as understood."""
    with _working(quiet):
        from availopt.report.output import replace_files
        from availopt.report.terminal import inputs_as_understood
        from availopt.studies.overview import overview

        found = overview(_load(study, changes))
        text = json.dumps(found, allow_nan=False, indent=1)
        if out:
            replace_files(out, {"check.json": lambda file: file.write_text(text, "utf-8")})
    if as_json or not quiet:
        print(text if as_json else inputs_as_understood(found))
    for warning in [] if quiet else found["warnings"]:
        _say(f"Warning: {warning}")


@app.command()
def new(
    kind: Annotated[str, typer.Argument(metavar="KIND", help="The kind of study, such as spares.")],
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="Where to write it.")],
    quiet: Quiet = False,
) -> None:
    """Write a commented study with its tables, ready to run."""
    with _working(quiet):
        from availopt.studies.template import write_template

        study = write_template(kind, folder)
    if not quiet:
        print(f"Wrote {study} and its tables. Next: availopt run {study}")


def _print_version(asked: bool) -> None:
    if asked:
        print(f"availopt {availopt.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    pass


def start() -> None:
    for stream in sys.stdout, sys.stderr:  # a console's code page may lack a character of a part's name
        getattr(stream, "reconfigure", lambda **_: None)(errors="backslashreplace")
    app(prog_name="availopt")
