"""Plain text for a terminal. Users' text cannot carry control codes into it."""

import re
import textwrap
from collections.abc import Mapping
from typing import Any

from availopt.report.page import Listing, listing, page_of, status_of
from availopt.studies.answer import Answer
from availopt.studies.faults import some
from availopt.studies.wording import count, label

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_WIDTH, _ROWS = 100, 12


def harmless(text: str) -> str:
    return _CONTROL.sub("?", text)


def _wrapped(text: str) -> str:
    return textwrap.fill(text, _WIDTH, break_on_hyphens=False)


def _aligned(table: Listing, most: int | None = None) -> str:
    rows = [table.headers, *table.rows[:most]]
    widths = [max(len(cell.text) for cell in column) for column in zip(*rows, strict=True)]
    lines = [
        "  ".join((c.text.rjust if c.is_number else c.text.ljust)(width) for c, width in zip(row, widths, strict=True))
        for row in rows
    ]
    more = ["..."] if len(rows) <= len(table.rows) else []
    return "\n".join(f"  {line}".replace("\n", " ").rstrip() for line in lines + more)


def summary(answer: Answer) -> str:
    brief = page_of(answer).brief
    evidence = _wrapped(
        f"{status_of(answer)}. {answer.evidence['statement']} {answer.evidence.get('on_sensitivity', '')}"
    )
    return harmless(
        "\n\n".join([_wrapped(answer.recommendation), *([_aligned(brief, _ROWS)] if brief else []), evidence])
    )


def inputs_as_understood(overview: Mapping[str, Any]) -> str:
    width = max(map(len, overview["study"])) + 2
    parts = ["\n".join(f"{label(name) + ':':{width}}{value}" for name, value in overview["study"].items())]
    names = ("column", "header", "filled", "least", "mean", "most", "unit", "note")
    for key, table in overview["tables"].items():
        lines = [f"{key}: {count(table['rows'], 'row')} from {table['source']}"]
        lines.append(_aligned(listing([dict.fromkeys(names) | column for column in table["columns"]], names)))
        if table["history_periods"]:
            lines.append(f"  history: {count(table['history_periods'], 'period')}")
        if table["ignored"]:
            lines.append(f"  ignored: {some(table['ignored'], 100)}")
        parts.append("\n".join(lines))
    return harmless("\n\n".join([*parts, "The study has no faults."]))
