"""The look of every chart, and its form as inline SVG."""

import io
from typing import TYPE_CHECKING, Any

from availopt.report.page import Chart

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

BLUE, ORANGE, GREY, SOFT, INK = "#1f5fa8", "#c8570b", "#7a8491", "#5b6573", "#1c2430"
_STYLE: dict[Any, Any] = {
    "font.size": 11,
    "text.parse_math": False,  # users' text stays text, and a currency sign starts no formula
    "svg.fonttype": "none",
    "svg.hashsalt": "availopt",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e6e9ee",
    "legend.framealpha": 0.9,
    "legend.edgecolor": "none",
}


def compact(value: float, _position: object = None) -> str:
    """A tick label such as 1.2M."""
    size, suffix = next(
        ((size, mark) for size, mark in ((1e9, "bn"), (1e6, "M"), (1e3, "k")) if abs(value) >= size), (1, "")
    )
    return f"{value / size:.6g}{suffix}"


def format_axes(axes: "Axes", x: str, y: str, y_is_share: bool = False) -> None:
    axes.set(xlabel=x, ylabel=y)
    axes.xaxis.set_major_formatter(compact)
    axes.yaxis.set_major_formatter((lambda value, _: f"{value * 100:.8g}%") if y_is_share else compact)
    axes.locator_params(nbins=6)


def shortened(name: str, most: int = 14) -> str:
    name = " ".join("".join(letter if letter.isprintable() else " " for letter in name).split())
    return name if len(name) <= most else name[: most - 1] + "…"


def fit_rows(axes: "Axes", rows: int) -> None:
    """Size a chart for so many horizontal bars, with room for their names."""
    figure, height = axes.get_figure(root=True), 0.75 + 0.34 * max(rows, 1)
    assert figure is not None
    figure.set_figheight(height)
    axes.set_position((0.24, 0.65 / height, 0.73, 1 - 0.75 / height))


def figure_of(chart: Chart) -> "Figure":
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    with rc_context(_STYLE):
        figure = Figure(figsize=(7.2, 4.2))
        chart.draw(figure.add_axes((0.125, 0.145, 0.845, 0.825)))
    return figure


def svg(chart: Chart) -> str:
    from matplotlib import rc_context

    text = io.StringIO()
    with rc_context(_STYLE):
        figure_of(chart).savefig(text, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    return "<svg" + text.getvalue().partition("<svg")[2]
