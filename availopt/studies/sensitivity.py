"""How much each uncertain input matters: to the plan in hand and, where that is quick, to the best plan."""

import logging
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from availopt.optimize.search.options import Options
from availopt.studies.answer import Answer, columns, with_intervals
from availopt.studies.faults import InputError, some
from availopt.studies.kinds import kind_named
from availopt.studies.study import Study
from availopt.studies.sweep import main_metric
from availopt.studies.wording import figure, is_gain, label, stated

logger = logging.getLogger(__name__)
_RESOURCES = ("cost", "slots", "weight", "volume", "fee")
TOGETHER = "all at once"


def _keys(document: Mapping[str, Any], skip: set[str], prefix: str = "") -> Iterator[str]:
    for name, value in document.items():
        if isinstance(value, str | int | float) and prefix + name not in skip:
            yield prefix + name
        elif isinstance(value, Mapping) and prefix + name not in skip:
            yield from _keys(value, skip, f"{prefix}{name}.")
        elif isinstance(value, list) and prefix + name not in skip:  # of priced options
            yield from _keys({str(number): each for number, each in enumerate(value, 1)}, skip, f"{prefix}{name}.")


def uncertain_inputs(study: Study) -> dict[str, list[str]]:
    """The dotted keys of each. A column of the same name in two tables is one input."""
    names, found = kind_named(study.kind).uncertain, dict[str, list[str]]()
    keys = list(_keys(study._document, {*study._schemas, "goal", "system"}))
    for key, table in study._tables.items():
        keys += [
            f"{key}.{name}" for name in names if any(table[name]) or (name == "history" and table.history is not None)
        ]
    for key in keys:
        if (name := re.sub(r"\.\d+\.value$", "", key).rpartition(".")[2]) in names:
            found.setdefault(name, []).append(key)
    if inner := getattr(study._prepared, "inner", None):
        found |= {name: [f"system.{key}" for key in own] for name, own in uncertain_inputs(inner).items()}
    return found


def _watched(study: Study, answer: Answer) -> list[str]:
    """The metrics to show, starting with the one that says how the plan fares."""
    goal = study._spec.goal
    named = [goal.minimize or goal.maximize or "", *goal.at_least, *goal.at_most] if goal else []
    named.append(main_metric(study, replace(answer, status="evaluated")))
    return sorted(
        (name for name in dict.fromkeys(named) if name in answer.metrics), key=lambda name: name in _RESOURCES
    )


def with_sensitivity(study: Study, answer: Answer, share: float, options: Options) -> Answer:
    inputs, names, is_run = uncertain_inputs(study), _watched(study, answer), answer.status != "evaluated"
    if not 0 < share < 1 or not inputs:
        raise InputError("--sensitivity: give a share between 0 and 100%, for a study that has rates, times or prices.")
    watched, objective, skipped = names[0], main_metric(study, answer), []
    replans = is_run and "replications" not in answer.evidence

    def trial(name: str, factors: Mapping[str, float]) -> dict[str, Any] | None:
        logger.info("Changing %s", name)
        try:
            other = study._with({key: f"x{factor:.12f}" for each, factor in factors.items() for key in inputs[each]})
            own = options.within(other._hash(for_work=True))
            held = (other._prepared.holding(answer) if is_run else other._prepared).evaluate(own)
            best = other._prepared.run(own) if replans and factors else answer
        except InputError as error:
            skipped.append(f"Sensitivity leaves out a change of {name}: {error.faults[0]}")
            return None
        replanned = best.metrics.get(objective) if replans and best.status != "infeasible" else None
        return {"input": name, "metrics": held.metrics, "verdict": held.evidence.get("verdict", ""), "best": replanned}

    base = trial("as given", {})
    rows: list[dict[str, Any]] = [
        row | {"change": side * share}
        for name in inputs
        for side in (-1, 1)
        if (row := trial(name, {name: 1 + side * share}))
    ]
    if base is None or not rows:
        return replace(answer, warnings=answer.warnings + skipped)

    def harm(row: Mapping[str, Any], name: str = watched) -> float:
        change = row["metrics"].get(name, base["metrics"].get(name, 0)) - base["metrics"].get(name, 0)
        return float(-change if is_gain(name) else change)

    def harms(row: Mapping[str, Any]) -> list[float]:
        """A price does nothing to service, so its harmful direction shows in a later metric."""
        return [harm(row, name) for name in names]

    def effect(name: str) -> tuple[float, float]:
        own = [row for row in rows if row["input"] == name]
        moved = [
            abs(row["best"] - base["best"]) if row["best"] is not None else float("inf")
            for row in own
            if base["best"] is not None
        ]
        return max(moved, default=0.0), max(abs(harm(row)) for row in own)

    ranked = sorted(dict.fromkeys(row["input"] for row in rows), key=effect, reverse=True)
    worst = {row["input"]: 1 + row["change"] for row in sorted(rows, key=harms) if harms(row) > [0.0] * len(names)}
    together = trial(TOGETHER, worst) if len(worst) > 1 else None
    rows = [
        base | {"change": 0.0},
        *sorted(rows, key=lambda row: ranked.index(row["input"])),
        *([together | {"change": share}] if together else []),
    ]
    table = columns(input=[row["input"] for row in rows], change_share=[row["change"] for row in rows])
    table |= with_intervals(
        {
            name: [row["metrics"].get(name) for row in rows]
            for name in names
            if name in base["metrics"] and any(row["metrics"].get(name) for row in rows)
        }
    )
    table |= columns(
        verdict=[row["verdict"] for row in rows],
        **{f"replanned_{objective}": [row["best"] for row in rows]} if replans else {},
    )
    last = max(rows, key=harms)
    text = (
        f"{label(ranked[0]).capitalize()} matters most"
        + f", and then {some([label(name) for name in ranked[1:3]])}" * (len(ranked) > 1)
        + "."
    )
    if watched in last["metrics"] and harm(last) > 0:
        cause = "every input" if last["input"] == TOGETHER else label(last["input"])
        text += (
            f" With {cause} {stated(share)} off for the worse, this plan's {label(watched)} is "
            f"{figure(watched, last['metrics'][watched], study._spec.currency)}."
        )
    text += " The terms are held, and the supplier chooses its plan anew each time." * (
        is_run and study.kind == "warranty"
    )
    evidence = answer.evidence | {"on_sensitivity": text}
    return replace(
        answer, _tables=answer._tables | {"sensitivity": table}, evidence=evidence, warnings=answer.warnings + skipped
    )
