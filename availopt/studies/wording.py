"""Numbers as they read in a sentence or a report. The end of a metric's name says what sort it is."""

import math

from availopt.studies.answer import Metric


def amount(value: float, digits: int = 3) -> str:
    """To so many significant digits, but never rounded to the left of the point."""
    if value == 0:
        return "0"
    if abs(value) < 1e-4 or abs(value) >= 1e15:
        return f"{value:.1e}"
    text = f"{value:,.{max(digits - 1 - math.floor(math.log10(abs(value))), 0)}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def rounded_up(value: float, digits: int = 4) -> str:
    """For a limit that must work as it is printed."""
    step = 10.0 ** min(math.floor(math.log10(value or 1.0)) + 1 - digits, 0)
    return f"{math.ceil(value / step * (1 - 1e-13)) * step:.12g}"


def percent(share: float, places: int = 2) -> str:
    """Never rounded to 0% or to 100%."""
    if share < 0:
        return "−" * (share < -1e-12) + percent(round(-share, 12), places)
    if 0 < share < 0.5 * 10 ** -(places + 2):
        return f"<{10**-places:g}%"
    if 1 - 1e-9 < share < 1:
        return ">99.9999999%"
    while places < 8 and share < 1 and round(share * 100, places) == 100:
        places += 1
    return f"{share * 100:.{places}f}%"


def stated(share: float) -> str:
    """A share that the user gave, with its own digits."""
    return f"{share * 100:.10g}%"


def money(value: float, currency: str | None = None) -> str:
    text = f"{abs(value):,.0f}" if abs(value) >= 1000 or float(value).is_integer() else f"{abs(value):,.2f}"
    text = amount(abs(value), 2) if 0 < abs(value) < 0.1 else text
    if currency:
        text = f"{text} {currency}" if currency.isalpha() else f"{currency}{text}"
    return f"−{text}" if value < 0 else text


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def label(name: str) -> str:
    return name.replace("_", " ").replace("cvar", "CVaR")


def is_money(name: str) -> bool:
    return name.endswith(
        ("cost", "spending", "value", "profit", "penalty", "_cvar", "fee", "fees", "_loss", "margin", "bonus")
    )


def is_share(name: str) -> bool:
    return name.endswith(
        ("availability", "fill_rate", "utilization", "share", "in_stock", "coverage", "_gain", "probability")
    )


def is_gain(name: str) -> bool:
    """Whether more is better."""
    return name.endswith(
        ("availability", "fill_rate", "coverage", "throughput", "profit", "available", "first_shortfall")
    )


def figure(name: str, value: float | None, currency: str | None = None, finer: int = 0) -> str:
    """A metric or a column's value, in the form that its name calls for."""
    if value is None:
        return "–"
    if is_money(name):
        return money(value, currency)
    if is_share(name):
        return percent(value, 2 + finer)
    return amount(value, 3 + finer + name.endswith("throughput"))


def interval(name: str, value: float, currency: str | None = None) -> str:
    """The 95% interval of a simulated metric, or nothing."""
    if not isinstance(value, Metric) or value.low is None or value.low == value.high:
        return ""
    for finer in range(3):  # until the ends read differently
        low, high = figure(name, value.low, currency, finer), figure(name, value.high, currency, finer)
        if low != high:
            break
    return f"{low} to {high}"
