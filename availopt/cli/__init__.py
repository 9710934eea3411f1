"""The `availopt` command. It imports the rest late, so that `--help` is quick."""

import json
import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import availopt
from availopt._startup import use_one_blas_thread
from availopt.cli.working import INTERRUPTED, Delivery, beside, load, say, working

if TYPE_CHECKING:
    from availopt._api import Job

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
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Simulate and sweep on this Dask cluster.")]
Sensitivity = Annotated[
    str | None, typer.Option(metavar="SHARE", help="Rank the inputs, and score the plan with each off by, say, 10%.")
]


def _share(text: str | None) -> float | None:
    from availopt.studies.units import Reading, share

    try:
        return None if text is None else share(text, Reading("hour"))
    except ValueError as error:
        raise availopt.InputError(f"--sensitivity: {error}.") from None


def _add_answering(name: str, summary: str) -> None:
    def command(
        study: StudyPath,
        out: Out = None,
        as_json: Json = False,
        seed: Seed = 0,
        workers: Workers = None,
        changes: Set = None,
        sensitivity: Sensitivity = None,
        scheduler: Scheduler = None,
        quiet: Quiet = False,
    ) -> None:
        delivery = Delivery(out or beside(study, "results"), as_json, quiet)
        delivery.answer(study, changes, seed, workers, scheduler, lambda job: job.answer(name, _share(sensitivity)))

    app.command(name, help=summary)(command)


_add_answering("run", "Find the best plan for the study's goal.")
_add_answering("evaluate", "Score the plan written in the study.")


@app.command()
def sweep(
    study: StudyPath,
    vary: Annotated[
        list[str], typer.Option(metavar="KEY=A,B,C", help="Once or twice. x1.2 multiplies, and 1..8 counts.")
    ],
    metric: Annotated[
        str | None, typer.Option(metavar="NAME", help="What to chart. Default: the goal's metric.")
    ] = None,
    evaluates: Annotated[bool, typer.Option("--evaluate", help="Score the study's plan, and do not optimize.")] = False,
    out: Annotated[Path | None, typer.Option(metavar="FOLDER", help="Where to write. Default: NAME-sweep.")] = None,
    as_json: Json = False,
    seed: Seed = 0,
    workers: Workers = None,
    changes: Set = None,
    scheduler: Scheduler = None,
    quiet: Quiet = False,
) -> None:
    """Repeat a study over the values of one or two inputs, and chart how the answer moves."""

    def work(job: "Job") -> "availopt.Result":
        from availopt.studies.sweep import parse_vary

        if len(values := dict(map(parse_vary, vary))) < len(vary):
            raise availopt.InputError("--vary: a key is given twice; list all of its values at once.")
        return job.sweep(values, metric, evaluates)

    Delivery(out or beside(study, "sweep"), as_json, quiet).answer(study, changes, seed, workers, scheduler, work)


def _column(text: str, *names: str) -> Any:
    return typer.Option(*names, metavar="COLUMN", help=text)


@app.command()
def fit(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Records of lives or repairs, or a log of outages.")],
    time: Annotated[str | None, _column("The age at failure, or when last seen running.")] = None,
    failed: Annotated[str | None, _column("Whether it failed then.")] = None,
    after: Annotated[str | None, _column("The last inspection that it passed.")] = None,
    before: Annotated[str | None, _column("The inspection that found it failed; empty if none did.")] = None,
    entry: Annotated[str | None, _column("The age from which it was watched.")] = None,
    count: Annotated[str | None, _column("How many units the row stands for.")] = None,
    group: Annotated[str | None, _column("Fit each of its values apart.", "--group", "--by")] = None,
    unit: Annotated[str | None, _column("In a log: which unit was down.")] = None,
    start: Annotated[str | None, _column("In a log: when it went down.")] = None,
    end: Annotated[str | None, _column("In a log: when it came back.")] = None,
    units: Annotated[int | None, typer.Option(min=1, metavar="N", help="In a log: the size of the fleet.")] = None,
    since: Annotated[
        str | None, typer.Option(metavar="TIME", help="When a log begins. Default: its first time.")
    ] = None,
    until: Annotated[str | None, typer.Option(metavar="TIME", help="When it ends. Default: its last time.")] = None,
    time_zone: Annotated[str | None, typer.Option(metavar="ZONE", help="Of a log's dates. Default: UTC.")] = None,
    distribution: Annotated[
        str | None, typer.Option(metavar="NAME", help="Only exponential, weibull, lognormal, gamma or normal.")
    ] = None,
    time_unit: Annotated[
        str | None, typer.Option(metavar="UNIT", help="Of bare times. Default: as a header says.")
    ] = None,
    changes: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="A table's sheet, decimal, day_first or encoding."),
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="FOLDER", help="Where to write. Default: NAME-fit.")] = None,
    as_json: Json = False,
    seed: Annotated[int, typer.Option(hidden=True)] = 0,  # taken like the other commands, though a fit draws nothing
    workers: Annotated[int | None, typer.Option(hidden=True)] = None,
    quiet: Quiet = False,
) -> None:
    """Fit life or repair distributions to records, and print the text to paste into a study."""
    named = {
        "time": time,
        "failed": failed,
        "after": after,
        "before": before,
        "entry": entry,
        "count": count,
        "group": group,
        "unit": unit,
        "start": start,
        "end": end,
    }
    delivery = Delivery(out or beside(file, "fit"), as_json, quiet)
    with working(quiet):
        from availopt.studies.document import parse_override, with_overrides

        table = with_overrides(
            {}, {key.removeprefix("records."): value for key, value in map(parse_override, changes or [])}, set()
        )
        columns = {ours: theirs for ours, theirs in named.items() if theirs is not None}
        result = availopt.fit(
            file,
            columns,
            distribution=distribution,
            time_unit=time_unit,
            units=units,
            since=since,
            until=until,
            time_zone=time_zone,
            table=table,
        )
        report = result.save(delivery.out)
    delivery.show(result, report)


@app.command()
def check(
    study: StudyPath,
    out: Annotated[Path | None, typer.Option(metavar="FOLDER", help="Also write the JSON to check.json here.")] = None,
    as_json: Json = False,
    changes: Set = None,
    quiet: Quiet = False,
) -> None:
    """Validate the study, and print its inputs as understood."""
    with working(quiet):
        from availopt.report.output import replace_files
        from availopt.report.terminal import inputs_as_understood
        from availopt.studies.overview import overview

        found = overview(load(study, changes))
        text = json.dumps(found, allow_nan=False, indent=1)
        if out:
            replace_files(out, {"check.json": lambda file: file.write_text(text, "utf-8")})
    if as_json or not quiet:
        print(text if as_json else inputs_as_understood(found))
    for warning in [] if quiet else found["warnings"]:
        say(f"Warning: {warning}")


@app.command()
def new(
    kind: Annotated[str, typer.Argument(metavar="KIND", help="One of spares, kit, sites, buffers, fleet or warranty.")],
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="Where to write it.")],
    quiet: Quiet = False,
) -> None:
    """Write a commented study with its tables, ready to run."""
    with working(quiet):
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
    use_one_blas_thread()
    for stream in sys.stdout, sys.stderr:  # a console's code page may lack a character of a part's name
        getattr(stream, "reconfigure", lambda **_: None)(errors="backslashreplace")
    try:
        app(prog_name="availopt")
    except SystemExit as ending:
        if ending.code == INTERRUPTED:  # a thread may be deep in a replication, and Python would wait for it
            sys.stdout.flush()
            os._exit(INTERRUPTED)
        raise
