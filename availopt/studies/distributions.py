"""Distributions written as text, such as `weibull(mean=2 weeks, shape=3)`. The text is parsed, never run."""

import math
import re
from dataclasses import replace

from availopt.models._distribution import Distribution
from availopt.studies import units
from availopt.studies.faults import suggest
from availopt.studies.units import Reading

FORMS: dict[str, list[tuple[str, ...]]] = {
    "exponential": [("mean",)],
    "fixed": [("value",)],
    "uniform": [("low", "high")],
    "normal": [("mean", "sd")],
    "lognormal": [("mean", "sd"), ("mu", "sigma")],
    "weibull": [("mean", "shape"), ("scale", "shape")],
    "gamma": [("mean", "shape")],
    "erlang": [("mean", "k")],
    "empirical": [("file", "column")],
}
_CALL = re.compile(r"\s*([A-Za-z_]+)\s*\((.*)\)\s*", re.DOTALL)
_NEXT_ARGUMENT = re.compile(r"[,;](?=\s*[A-Za-z_]+\s*=)")


def _arguments(name: str, text: str) -> dict[str, str]:
    forms = FORMS[name]
    if "=" not in text and len(forms[0]) == 1:
        text = f"{forms[0][0]}={text}"
    pairs = [part.partition("=") for part in _NEXT_ARGUMENT.split(text)]
    given = {key.strip().lower(): value.strip().strip("'\"") for key, _, value in pairs}
    if len(given) < len(pairs) or not any(set(form) == set(given) for form in forms):
        ways = " or ".join(f"{name}({', '.join(key + '=' for key in form)})" for form in forms)
        raise ValueError(f"'{name}({text})' has the wrong arguments; write {ways}")
    return given


def _value(key: str, text: str, reading: Reading) -> float:
    plain = replace(reading, scale=1.0)
    if key == "mu":  # the log of a time, so it may be negative, and its unit is a shift
        size = units.number(text.removeprefix("-"), plain)
        return (-size if text.startswith("-") else size) + math.log(reading.scale)
    if key not in ("shape", "k", "sigma"):
        return units.time(text, reading)
    value = units.whole(text, plain) if key == "k" else units.number(text, plain)
    if value == 0 and key != "sigma":
        raise ValueError(f"{key} must be above 0")
    return float(value)


def _family(name: str, given: dict[str, float]) -> tuple[str, tuple[float, ...]]:
    match name, given:
        case "uniform", {"low": low, "high": high}:
            if low > high:
                raise ValueError("low is above high")
            return name, (low, high)
        case "normal" | "lognormal", {"mean": mean, "sd": 0}:
            return "fixed", (mean,)
        case "normal", {"mean": mean, "sd": sd}:
            return name, (mean, sd)
        case _, {"mean": 0} | {"scale": 0}:
            return "fixed", (0.0,)
        case "lognormal", {"mean": mean, "sd": sd}:
            variance = math.log1p((sd / mean) ** 2)
            return name, (math.log(mean) - variance / 2, math.sqrt(variance))
        case "lognormal", {"mu": mu, "sigma": sigma}:
            return name, (mu, sigma)
        case "weibull", {"shape": shape}:
            return name, (given["scale"] if "scale" in given else given["mean"] / math.gamma(1 + 1 / shape), shape)
        case "gamma" | "erlang", {"mean": mean}:
            return "gamma", (mean, given["k" if name == "erlang" else "shape"])
    return name, tuple(given.values())


def distribution(value: object, reading: Reading, bare: str) -> Distribution:
    """A bare time gives the family `bare`, which is "exponential" or "fixed"."""
    if not (isinstance(value, str) and (call := _CALL.fullmatch(value))):
        return Distribution(bare, (units.time(value, reading),))
    name = call[1].lower()
    if name not in FORMS:
        raise ValueError(f"'{name}' is not a distribution. {suggest(name, FORMS)}")
    given = _arguments(name, call[2])
    if name == "empirical":
        from availopt.studies.tables.read import read_times  # a table's cell may itself name a table

        return Distribution(name, read_times(given["file"], given["column"], reading))
    if reading.decimal == "," and "," not in "".join(given.values()):
        reading = replace(reading, decimal=".")  # a spreadsheet leaves text as it was typed
    try:
        found = Distribution(*_family(name, {key: _value(key, text, reading) for key, text in given.items()}))
        if not found.mean < 1e100:
            raise OverflowError
    except OverflowError:
        raise ValueError(f"the mean of '{value}' is too large to compute") from None
    except ValueError as error:
        raise ValueError(f"in '{value}', {error}") from None
    return found


def as_written(found: Distribution) -> str:
    """By its mean, as people give it."""
    if found.family == "weibull":
        return f"weibull(mean={found.mean:.6g}, shape={found.parameters[1]:.6g})"
    return (
        f"lognormal(mean={found.mean:.6g}, sd={found.variance**0.5:.6g})" if found.family == "lognormal" else str(found)
    )
