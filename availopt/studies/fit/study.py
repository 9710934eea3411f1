"""Fitting each series, ranking the fits, and saying what to paste into a study."""

import hashlib
import logging
import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from availopt.models.fits._families import FAMILIES
from availopt.models.fits._fit import Fit, fitted, least_mean
from availopt.models.fits._lives import Lives
from availopt.studies.answer import Answer, Metric, table_of
from availopt.studies.faults import InputError, Log, some, suggest
from availopt.studies.fit.records import Request, Series, read_series
from availopt.studies.wording import amount, count, percent

logger = logging.getLogger(__name__)
_PASTED = {
    "exponential": ("mean",),
    "weibull": ("scale", "shape"),
    "lognormal": ("mean", "sd"),
    "gamma": ("mean", "shape"),
    "normal": ("mean", "sd"),
}
_FEW, _POINTS = 5, 200
_ASSUMPTIONS = [
    "Records are independent, and a suspension says nothing of when the unit would have failed.",
    "Intervals are from the likelihood ratio; an exponential's are from chi-squared, and err on the wide side.",
]


def _text(name: str, values: dict[str, float], unit: str | None) -> str:
    parts = (f"{key}={values[key]:.5g}" + f" {unit}s" * bool(unit and key != "shape") for key in _PASTED[name])
    return f"{name}({', '.join(parts)})"


def _score(found: Fit, failures: float) -> float:
    """Akaike's criterion, corrected for few failures."""
    size = FAMILIES[found.distribution].size
    return 2 * (size - found.log_likelihood + size * (size + 1) / max(failures - size - 1, 0.5))


@dataclass
class _Findings:
    unit: str | None
    log: Log
    metrics: dict[str, Metric] = field(default_factory=dict)
    rows: dict[str, list[dict[str, Any]]] = field(
        default_factory=lambda: {name: [] for name in ("best", "fits", "parameters", "observed", "curves")}
    )

    def _plot(self, series: Series, fits: list[Fit], label: dict[str, str]) -> None:
        times, shares = series.lives.observed()
        shown = np.unique(np.linspace(0, times.size - 1, _POINTS).astype(int))
        self.rows["observed"] += [label | {"time": times[at], "share": shares[at]} for at in shown]
        ages = np.geomspace(times[0] / 1.3, times[-1] * 1.3, 60)
        for each in fits:
            self.rows["curves"] += [
                label | {"distribution": each.distribution, "time": age, "share": share}
                for age, share in zip(ages, each.share_ended(ages), strict=True)
            ]

    def _against_complete_records(self, lives: Lives, best: Fit, where: str) -> None:
        mean = float(np.average(lives.lower, weights=lives.count))
        if lives.failures >= 3 and np.ptp(lives.lower) < 0.01 * mean:
            self.log.warn(
                f"The times{where} hardly vary; fixed({mean:.5g}{f' {self.unit}s' * bool(self.unit)}) describes "
                "them best."
            )
        elif not 0.8 < best.parameters["mean"] / mean < 1.25:
            self.log.warn(
                f"The records{where} average {amount(mean)}, but the {best.distribution} fit has a mean of "
                f"{amount(best.parameters['mean'])}. Availability rests on the mean, so take a fit that is nearer it, "
                "or empirical()."
            )

    def add(self, series: Series, names: list[str], is_alone: bool) -> None:
        lives, label, title = (
            series.lives,
            {"group": series.group, "of": series.of},
            " ".join(filter(None, [series.group, series.of])),
        )
        where, prefix, fits = f" for {title}" * bool(title), "" if is_alone else f"{title.replace(' ', '.')}.", []
        for name in names:
            logger.info("Fitting %s%s", name, where)
            try:
                fits.append(fitted(name, lives))
            except ArithmeticError as error:
                if lives.failures >= 3 or len(names) == 1:
                    self.log.warn(f"There is no {name} fit{where}: {error}.")
        fits.sort(key=lambda each: _score(each, lives.failures))
        row = label | {"records": lives.count.sum(), "failures": lives.failures}
        if lives.failures < _FEW or not fits:
            if bound := least_mean(lives):
                self.metrics |= {f"{prefix}mean_at_least": Metric(bound), f"{prefix}rate_at_most": Metric(1 / bound)}
            has = f"With {count(round(lives.failures), 'failure')}{where}, little is known."
            self.log.warn(
                f"{has} If the rate is constant, the mean is at least "
                f"{amount(bound, 4)}{f' {self.unit}s' * bool(self.unit)}, with 95% confidence."
                if bound
                else has
            )
            if not fits:
                self.rows["best"].append(
                    row
                    | {
                        "distribution": "a bound",
                        "mean": None,
                        "mean_low": None,
                        "mean_high": None,
                        "text": _text("exponential", {"mean": bound}, self.unit) if bound else "",
                    }
                )
                return
        for rank, each in enumerate(fits, 1):
            score, text = _score(each, lives.failures), _text(each.distribution, each.parameters, self.unit)
            self.rows["fits"].append(
                label
                | {
                    "rank": rank,
                    "distribution": each.distribution,
                    "log_likelihood": each.log_likelihood,
                    "aic": score,
                    "behind": score - _score(fits[0], lives.failures),
                    "mean": each.parameters["mean"],
                    "text": text,
                }
            )
            self.rows["parameters"] += [
                label
                | {
                    "distribution": each.distribution,
                    "parameter": name,
                    "estimate": value,
                    "low": each.intervals[name][0],
                    "high": each.intervals[name][1],
                }
                for name, value in each.parameters.items()
            ]
        best = fits[0]
        ends = {name: [min(end, 1e300) for end in best.intervals[name]] for name in best.parameters}
        self.metrics |= {
            prefix + name: Metric(value, *ends[name]) for name, value in best.parameters.items() if math.isfinite(value)
        }
        self.rows["best"].append(
            row
            | {
                "distribution": best.distribution,
                "mean": best.parameters["mean"],
                "mean_low": ends["mean"][0],
                "mean_high": ends["mean"][1],
                "text": _text(best.distribution, best.parameters, self.unit),
            }
        )
        self._plot(series, fits, label)
        if best.distribution == "normal" and (below := best.share_ended(0)) > 1e-3:
            self.log.warn(
                f"The normal fit{where} has {percent(float(below), 1)} below zero. A study cuts that off, "
                "which raises its mean."
            )
        if lives.failures == lives.count.sum() and not (lives.has_intervals or lives.entry.any()):
            self._against_complete_records(lives, best, where)
        if best.parameters["mean"] > 2 * (oldest := max(lives.lower.max(), lives.upper[lives.upper < np.inf].max())):
            self.log.warn(
                f"The mean{where} lies far beyond the oldest record, at {amount(oldest)}, "
                "so it rests on the family that is assumed."
            )


def fit_records(data: Any, request: Request, distribution: str | None) -> Answer:
    name, log = (distribution or "").lower(), Log()
    if distribution and name not in FAMILIES:
        raise InputError(f"--distribution: '{distribution}' cannot be fitted. {suggest(name, FAMILIES)}")
    try:
        every, table, unit = read_series(data, request, log)
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"fit: {error}.") from None
    found = _Findings(unit, log)
    for series in every:
        found.add(series, [name] if name else list(FAMILIES), len(every) == 1)
    best = found.rows["best"]
    parts = [f"{row['text']} for {' '.join(filter(None, [row['group'], row['of']]))}" for row in best if row["text"]]
    text = (
        f"Use {some(parts, 4)}."
        if len(best) > 1 and parts
        else f"Use {best[0]['text']}."
        if best[0]["text"]
        else "The records are too few, or too coarse, to settle a distribution or a bound."
    )
    text += " That is a cautious bound, and no estimate." * (
        len(best) == 1 and best[0]["distribution"] == "a bound" and bool(best[0]["text"])
    )
    if len(best) == 1 and (close := [row["distribution"] for row in found.rows["fits"][1:] if row["behind"] < 2]):
        text += f" The records hardly favour it over {some(close)}."
    labels = [key for key in ("group", "of") if not any(row[key] for row in best)]
    tables = {
        key: {name: cells for name, cells in table_of(rows).items() if name not in labels}
        for key, rows in found.rows.items()
        if rows
    }
    statement = (
        f"By maximum likelihood{', ranked by AIC' * (not name)}, with 95% intervals."
        + " Times are in the file's own unit." * (unit is None)
    )
    assumptions = _ASSUMPTIONS + ["A repair makes a unit as new, and each is new when the log begins."] * bool(
        every[0].of
    )
    about = {"source": table.source, "title": None, "time_unit": unit or "the file's unit", "currency": None}
    digest = hashlib.sha256(
        b"".join(
            np.array([each.lives.lower, each.lives.upper, each.lives.entry, each.lives.count]).tobytes()
            for each in every
        )
    )
    evidence = {"method": "maximum likelihood", "statement": statement, "seed": 0}
    return Answer(
        "fit",
        "evaluated",
        text,
        found.metrics,
        tables,
        evidence,
        assumptions,
        list(dict.fromkeys(log.warnings)),
        about,
        digest.hexdigest(),
    )
