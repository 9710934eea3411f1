"""Matching a file's headers to our columns, and reading the units that they state."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from datetime import date
from difflib import SequenceMatcher
from typing import NamedTuple

from availopt.studies import units
from availopt.studies.units import Reading

_BRACKETED = re.compile(r"(.*?)\s*[(\[]([^()\[\]]*)[)\]]\W*", re.DOTALL)
_SUFFIXED = re.compile(
    rf"(.+?)(?:[\s_,-]+(?:in[\s_]+)?|(?=[/%]))((?:per[\s_]+|/\s*)?(?:{'|'.join(units.SPELLINGS)})|%|{units.CURRENCY})",
    re.IGNORECASE,
)
_MULTIPLE = {
    **dict.fromkeys(("k", "000", "000s", "1000", "1000s", "x1000", "thousand", "thousands"), 1e3),
    **dict.fromkeys(("m", "mn", "million", "millions"), 1e6),
    **dict.fromkeys(("cents", "pence"), 0.01),
}
_EVERY = {"hourly": "hour", "daily": "day", "weekly": "week", "monthly": "month"}
_EVERY |= dict.fromkeys(("yearly", "annual", "annually", "pa", "p.a"), "year")
_EACH = {"slot", "piece", "part", "unit", "item", "each", "pc", "pcs", "ea"}
_WORDS = ("county", "country")  # near our names, but no slips

Wanted = Mapping[str, list[str]]  # for each of our columns, the headers that it may have


class Header(NamedTuple):
    text: str
    stem: str  # without its unit
    unit: str


def key(text: str) -> str:
    """A header without its case, spacing and punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", text).casefold())


def header(cell: object) -> Header:
    if isinstance(cell, float) and cell.is_integer():
        cell = int(cell)
    text = cell.isoformat()[:10] if isinstance(cell, date) else str("" if cell is None else cell).strip()
    plain = unicodedata.normalize("NFKC", text)
    parts = len(text) < 200 and (_BRACKETED.fullmatch(plain) or _SUFFIXED.fullmatch(plain))
    return Header(text, parts[1], parts[2].replace("_", " ").strip()) if parts else Header(text, text, "")


def match(headers: Sequence[Header], wanted: Wanted) -> dict[str, list[int]]:
    """Where each of our columns stands. A whole header beats a stem."""
    whole: dict[str, list[int]] = {}
    stems: dict[str, list[int]] = {}
    for place, found in enumerate(headers):
        whole.setdefault(key(found.text), []).append(place)
        stems.setdefault(key(found.stem), []).append(place)
    matched = {}
    for ours, names in wanted.items():
        exact = [place for place, found in enumerate(headers) if found.text == names[0] != ours]
        if places := exact or [place for name in names for place in whole.get(key(name)) or stems.get(key(name), [])]:
            matched[ours] = places
    return matched


def near_miss(found: Header, absent: Iterable[str]) -> str | None:
    """The absent column that this header probably misspells."""
    theirs = key(found.stem)
    for ours in () if theirs in _WORDS else absent:
        if sorted(theirs) == sorted(key(ours)) or SequenceMatcher(None, theirs, key(ours)).ratio() >= 0.85:
            return ours
    return None


def is_utc(unit: str) -> bool:
    return unit.upper() in ("UTC", "GMT", "Z")


def scale(unit: str, dimension: str, reading: Reading) -> tuple[float, bool]:
    """What a header's unit multiplies bare numbers by, and whether all of the unit was understood.

    Raises ValueError for a unit of time or of rate that is not understood.
    """
    unit = re.sub(r"^in\s+", "", unit, flags=re.IGNORECASE)
    if not unit or dimension in ("text", "other") or (dimension == "moment" and is_utc(unit)):
        return 1.0, True
    if dimension in ("time", "moment"):
        return units.span(unit, reading), True
    if dimension == "rate":
        return units.per_span(unit, reading), True
    if dimension == "share":
        return (0.01 if "%" in unit or key(unit) in ("percent", "pct") else 1.0), True
    return _amount(unit, dimension, reading)


def _amount(unit: str, dimension: str, reading: Reading) -> tuple[float, bool]:
    """The same for a unit such as "k$ per slot per year"."""
    amount, *per = re.split(r"\s*(?:/|\bper\b)\s*", re.sub(units.CURRENCY, "", unit), flags=re.IGNORECASE)
    # "$/1000" is taken for thousands, as in accounts, though it may be the price of a thousand.
    multiple = _MULTIPLE.get(key(amount) or "".join(each for each in per if each.isdigit()), 1.0)
    batches = [each for each in per if each[:1].isdigit() or key(each) in ("hundred", *_MULTIPLE)]
    if dimension != "money rate":
        return multiple, not batches
    if len(batches) == 1:
        with suppress(ValueError):
            return multiple / units.span(batches[0], reading), True
    words = {word.rstrip(".") for word in re.split(r"[\s-]+", " ".join([amount, *per]).lower())}
    periods = {units.SPELLINGS.get(word) or _EVERY.get(word) for word in words} - {None}
    if len(periods) == 1:
        return multiple / units.span(str(periods.pop()), reading), not batches
    return multiple, not periods and all(key(each) in _EACH for each in per)
