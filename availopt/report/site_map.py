"""The map of a sites study: units by availability or travel time, and sites by crews."""

from typing import TYPE_CHECKING, Any

import numpy as np

from availopt.models._arrays import Floats
from availopt.report.charts import GREY, INK, ORANGE, SOFT, shortened
from availopt.studies.answer import Answer, Columns

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NAMED, _DRAWN_AS_SHAPES = 12, 1500


def _points(table: Columns, axes: tuple[str, str], middle: float | None) -> Floats:
    points = np.array([table[name] for name in axes], np.float64)
    if middle is not None:  # so that a region across the 180th meridian stays in one piece
        points[0] = (points[0] - middle + 180) % 360 + middle - 180
    return points


def _name(axes: "Axes", name: str, point: Floats, units: Floats, clear: float, colour: str) -> None:
    """Above its site or below, away from the nearest unit."""
    nearest = np.argmin(np.nan_to_num(np.hypot(*(units - point[:, None])), nan=np.inf))
    offset = 0, -clear - 7 if units[1, nearest] > point[1] else clear
    box = {"boxstyle": "round,pad=0.12", "facecolor": "white", "alpha": 0.8, "linewidth": 0}
    style: dict[str, Any] = {"ha": "center", "size": 9, "color": colour, "bbox": box, "zorder": 6}
    axes.annotate(shortened(name, 22), (point[0], point[1]), offset, textcoords="offset points", **style)


def _draw_shut_sites(answer: Answer, points: Floats, units: Floats, axes: "Axes") -> None:
    plan = answer._tables["plan"]
    is_shut = (np.array(plan["crews"]) == 0) & np.isfinite(points).all(0)
    closing = is_shut & (np.array(plan.get("current_crews", 0)) > 0)
    others = is_shut & ~closing & (plan["site"] != answer._tables["units"]["unit"]) & (is_shut.sum() <= 200)
    if others.any():
        axes.scatter(
            points[0, others],
            points[1, others],
            s=18,
            c="none",
            marker="s",
            edgecolors=GREY,
            lw=0.7,
            label="Other candidate",
        )
    if closing.any():
        axes.scatter(points[0, closing], points[1, closing], s=60, c=INK, marker="x", label="Site to close")
    for site in np.flatnonzero(closing * (closing.sum() <= _NAMED) | others * (is_shut.size <= _NAMED)):
        _name(axes, plan["site"][site], points[:, site], units, 7, SOFT)


def _draw_open_sites(answer: Answer, points: Floats, units: Floats, axes: "Axes") -> None:
    plan, has_crews = answer._tables["plan"], answer.study["has_crews"]
    crews = np.array(plan["crews"])
    at = np.flatnonzero((crews > 0) & np.isfinite(points).all(0))
    sizes = (110 if at.size <= 40 else 30) * (1 + 0.6 * (crews[at] - 1) / max(crews.max() - 1, 3))
    axes.scatter(points[0, at], points[1, at], s=sizes, c=ORANGE, marker="s", edgecolors="white", zorder=4)
    axes.scatter([], [], 60, ORANGE, marker="s", label="Site, with its crews" if has_crews else "Site")
    for site, size in zip(at, sizes, strict=True):
        if has_crews and at.size <= 40:
            x, y = points[:, site]
            axes.text(
                x, y, crews[site], color="white", size=8, weight="bold", ha="center", va="center_baseline", zorder=5
            )
        if at.size <= _NAMED:
            _name(axes, plan["site"][site], points[:, site], units, np.sqrt(size) / 2 + 5, INK)


def draw_map(answer: Answer, axes: "Axes") -> None:
    from matplotlib import colormaps
    from matplotlib.colors import ListedColormap

    units, figure = answer._tables["units"], axes.get_figure(root=True)
    assert figure is not None
    names = next(pair for pair in (("lon", "lat"), ("x", "y"), ("map_x", "map_y")) if pair[0] in units)
    middle = next(value for value in units["lon"] if value is not None) if "lon" in units else None
    points, is_simulated = _points(units, names, middle), "availability" in units
    values = 100 * np.array(units["availability"]) if is_simulated else np.array(units["travel_time"], float)
    order = np.argsort(-values if is_simulated else values)  # the worst on top, and darkest
    shades = colormaps["YlGnBu"](np.linspace(0.35, 1, 64))
    sizes = np.clip(5000 / values.size, 4, 260) * np.clip(
        np.sqrt(np.array(units["count"]) / np.mean(units["count"])), 0.4, 3
    )
    dots = axes.scatter(
        points[0, order],
        points[1, order],
        s=sizes[order],
        c=values[order],
        cmap=ListedColormap(shades[:: -1 if is_simulated else 1]).with_extremes(bad=INK),
        linewidths=0,
        plotnonfinite=True,
        rasterized=values.size > _DRAWN_AS_SHAPES,
    )
    axes.scatter([], [], 60, color=shades[32], label="Units, sized by count" if np.ptp(units["count"]) else "Unit")
    for draw in _draw_shut_sites, _draw_open_sites:
        draw(answer, _points(answer._tables["plan"], names, middle), points, axes)
    figure.set_figheight(5.8)
    axes.set_position((0.1, 0.15, 0.74, 0.83))
    stretch = 1 / max(np.cos(np.radians(np.nanmean(points[1]))), 0.1) if "lon" in units else 1.0
    axes.set_aspect(stretch, adjustable="datalim")
    axes.margins(0.12)
    axes.locator_params(nbins=6)
    axes.set(xticks=[], yticks=[]) if "map_x" in units else axes.set(xlabel=names[0], ylabel=names[1])
    title = "Unit availability, %" if is_simulated else f"Travel time, {answer.study['time_unit']}s"
    figure.colorbar(dots, figure.add_axes((0.86, 0.15, 0.022, 0.83)), label=title).outline.set_visible(False)
    figure.legend(loc="lower center", ncols=4, fontsize=9.5, handletextpad=0.2, columnspacing=1.0)
