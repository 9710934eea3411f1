"""Repeating a study over the values of one or two inputs."""

import json
import logging
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import Any

from availopt.optimize.search.options import Options
from availopt.studies.answer import Answer, Columns, columns, rows_of, table_of, with_intervals
from availopt.studies.document import parse_override
from availopt.studies.faults import InputError, some, suggest
from availopt.studies.kinds import Prepared
from availopt.studies.study import Study
from availopt.studies.wording import count, figure, label

logger = logging.getLogger(__name__)
_MOST_POINTS, _MOST_PLAN_ROWS = 2000, 200_000
_SERVICE = ("availability", "unit_availability", "throughput", "penalty", "backorders", "travel_time")


def parse_vary(text: str) -> tuple[str, list[Any]]:
    """KEY=A,B,C or KEY=1..8. A comma inside brackets or quotes belongs to its value."""
    key, _, listed = text.partition("=")
    if span := re.fullmatch(r"\s*([\d.]+?)\s*\.\.\s*([\d.]+)\s*", listed):
        if not (span[1].isdigit() and span[2].isdigit() and 0 <= int(span[2]) - int(span[1]) < _MOST_POINTS):
            raise InputError(
                f"--vary {text}: A..B counts up through at most {_MOST_POINTS:,} whole numbers; list any others."
            )
        return key.strip(), list(range(int(span[1]), int(span[2]) + 1))
    if re.search(r"\d,0\d\d(?![\d.])", listed):
        raise InputError(f"--vary {text}: commas separate the values, so write 1000 and not 1,000.")
    values, depth = [""], 0
    for piece in re.findall(r"\"[^\"]*\"|'[^']*'|.", listed):
        depth += (piece in ("(", "[", "{")) - (piece in (")", "]", "}"))
        values[-1:] = [values[-1], ""] if piece == "," and not depth else [values[-1] + piece]
    if not (key.strip() and all(value.strip() for value in values)):
        raise InputError(f"--vary {text}: write KEY=A,B,C, such as items.repair_time=x0.8,x1,x1.2.")
    return key.strip(), [parse_override(f"{key}={value}")[1] for value in values]


def main_metric(study: Study, answer: Answer) -> str:
    """The goal's, or else the kind's measure of service."""
    goal = study._spec.goal
    names = [goal.minimize or goal.maximize] if goal and answer.status != "evaluated" else []
    return next(name for name in (*names, *_SERVICE, *answer.metrics) if name in answer.metrics)


def _answer(work: tuple[Prepared, bool], options: Options) -> Answer:
    prepared, evaluates = work
    return prepared.evaluate(options) if evaluates else prepared.run(options)


def _answers(studies: Sequence[Study], evaluates: bool, options: Options) -> Iterator[Answer]:
    """In order. A point that the journal holds is read back."""
    # A whole answer depends on the time limit too, so its name is the full hash and not that of its replications.
    names, journal = [f"point {each._hash()} {evaluates}" for each in studies], options.journal
    kept = [journal.recall(name) if journal else None for name in names]
    left = [each for each, text in zip(studies, kept, strict=True) if not text]
    jobs = [((each._prepared, evaluates), options.within(each._hash(for_work=True))) for each in left]
    fresh = options.each(_answer, jobs)
    for name, text in zip(names, kept, strict=True):
        answer = Answer._from_json(json.loads(text)) if text else next(fresh)
        if journal and not text:
            journal.keep(name, answer.to_json().encode())
        yield answer


def _cell(value: Any) -> Any:
    return value if isinstance(value, int | float | str) else str(value)


def _at(study: Study, point: Mapping[str, Any]) -> Study:
    try:
        return study._with(point)
    except InputError as error:
        where = some([f"{key} = {value}" for key, value in point.items()])
        raise InputError(*(f"With {where}: {fault}" for fault in error.faults)) from None


def _figures(points: Sequence[Mapping[str, Any]], answers: Sequence[Answer]) -> tuple[Columns, list[str]]:
    """A row for each point, and the names of its columns of inputs."""
    names = dict.fromkeys(name for each in answers for name in each.metrics)
    found = columns(status=[each.status for each in answers])
    found |= with_intervals({name: [each.metrics.get(name) for each in answers] for name in names})
    found |= columns(
        gap=[each.evidence.get("gap") for each in answers], recommendation=[each.recommendation for each in answers]
    )
    inputs = {f"{key} given" if key in found else key: [_cell(point[key]) for point in points] for key in points[0]}
    return columns(**inputs) | found, list(inputs)


def _plans(answers: Sequence[Answer]) -> dict[str, Columns]:
    plans = [each._tables["plan"] for each in answers]
    if not 0 < sum(len(next(iter(plan.values()))) for plan in plans) <= _MOST_PLAN_ROWS:
        return {}
    return {"plans": table_of([{"point": at} | row for at, plan in enumerate(plans, 1) for row in rows_of(plan)])}


def _summary(answers: Sequence[Answer], metric: str, currency: str | None) -> str:
    values = [each.metrics[metric] for each in answers if each.status != "infeasible" and metric in each.metrics]
    sentences = []
    if values:
        least, most = (figure(metric, end(values), currency) for end in (min, max))
        spread = f"stays at {least}" if least == most else f"lies between {least} and {most}"
        sentences.append(f"Over {count(len(answers), 'point')}, {label(metric)} {spread}.")
    if missed := sum(each.status == "infeasible" for each in answers):
        sentences.append(f"At {count(missed, 'point')} the goal cannot be met.")
    return " ".join(sentences)


def _warnings(studies: Sequence[Study], answers: Sequence[Answer]) -> list[str]:
    """Each once, with the points that gave it."""
    where: dict[str, list[int]] = {}
    for number, (study, answer) in enumerate(zip(studies, answers, strict=True), 1):
        for warning in dict.fromkeys(study.warnings + answer.warnings):
            where.setdefault(warning, []).append(number)
    return [text if len(at) == len(answers) else f"At point {some(at)}: {text}" for text, at in where.items()]


def swept(
    study: Study, vary: Mapping[str, Sequence[Any]], metric: str | None, evaluates: bool, options: Options
) -> Answer:
    if not 1 <= len(vary) <= 2 or not 1 <= math.prod(map(len, vary.values())) <= _MOST_POINTS:
        raise InputError(f"--vary: give one or two different keys, with from 1 to {_MOST_POINTS:,} points in all.")
    points = [dict(zip(vary, values, strict=True)) for values in product(*vary.values())]
    studies, answers = [_at(study, point) for point in points], []  # every fault shows before any work is done
    evaluates = evaluates or any(each._spec.goal is None for each in studies)
    for answer in _answers(studies, evaluates, options):
        answers.append(answer)
        logger.info("Swept %d of %d", len(answers), len(points))
        if metric and metric not in answers[0].metrics:
            raise InputError(
                f"--metric: '{metric}' is not a metric of this study. {suggest(metric, answers[0].metrics)}"
            )
    metric = metric or main_metric(studies[0], answers[0])
    table, varied = _figures(points, answers)
    tables = {"sweep": table} | _plans(answers)
    methods = some(list(dict.fromkeys(each.evidence["method"] for each in answers)))
    evidence = {
        "method": methods,
        "statement": f"Each point is {'an evaluation' if evaluates else 'a run'} of its own, on the same seed.",
    }
    about = {"of": study.kind, "varied": varied, "metric": metric}
    text, warnings = _summary(answers, metric, study._spec.currency), _warnings(studies, answers)
    return Answer("sweep", "evaluated", text, {}, tables, evidence, answers[0].assumptions, warnings, about)
