"""The tables that set a simulated plan beside others."""

from availopt.report.page import Cell, Chart, Listing, listing
from availopt.studies.answer import Answer, rows_of
from availopt.studies.wording import amount, is_money, is_share, label, money


def _signed(name: str, value: float, currency: str | None) -> str:
    size = abs(value)
    text = money(size, currency) if is_money(name) else amount(size * (100 if is_share(name) else 1))
    return ("+" if value > 0 else "−" if value < 0 else "") + text


def _differences(answer: Answer) -> Listing:
    rows, currency = rows_of(answer._tables["differences"]), answer.study.get("currency")
    names, body = list(dict.fromkeys(row["metric"] for row in rows)), []
    for against in dict.fromkeys(row["against"] for row in rows):
        body.append([Cell(against.capitalize())])
        for row in (row for row in rows if row["against"] == against):
            value, low, high = (_signed(row["metric"], row[key], currency) for key in ("difference", "low", "high"))
            tie = " (a tie)" if row["low"] < 0 < row["high"] else ""
            body[-1].append(Cell(value + tie, True, interval=f"{low} to {high}" * (row["low"] < row["high"])))
    headers = [Cell("Against"), *(Cell(label(name).capitalize(), True) for name in names)]
    note = "Paired on the same random numbers, with 95% intervals. Shares differ in percentage points."
    return Listing(headers, body, "What this plan changes", note)


def comparisons(answer: Answer) -> list[str | Listing | Chart]:
    if "differences" not in answer._tables:
        return []
    parts: list[str | Listing | Chart] = [_differences(answer)]
    if rows := rows_of(answer._tables.get("close_calls", {})):
        caption = "Plans that could not be told from it"
        parts.append(listing(rows, ["verdict", "cost", "differs_by"], answer.study.get("currency"), caption=caption))
    return parts
