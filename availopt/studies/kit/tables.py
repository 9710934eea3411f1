"""The tables of a kit result."""

import numpy as np

from availopt.models._arrays import Floats, Ints
from availopt.models.kits._mission import Mission
from availopt.studies.answer import Columns, columns

_MOST_TIMES, _LEAST_GAIN = 500, 1e-7


def _increments(names: list[str], ends: list[Floats], stock: Ints) -> Columns:
    gains = [np.diff(end, prepend=0.0) for end in ends]
    shown = [
        (row, n) for row, gain in enumerate(gains) for n in range(gain.size) if gain[n] > _LEAST_GAIN or n == stock[row]
    ]
    return columns(
        item=[names[row] for row, _ in shown],
        spare=[n for _, n in shown],
        increment=[gains[row][n] for row, n in shown],
        availability=[ends[row][n] for row, n in shown],
    )


def kit_tables(
    mission: Mission, names: list[str], uses: dict[str, Floats], stock: Ints, current: Ints | None, tolerance: float
) -> dict[str, Columns]:
    at_end, path, ends = mission.by_item(stock)[:, -1], mission.path(stock), [table[-1] for table in mission.tables]
    shown = np.union1d(np.arange(0, path.size, path.size // _MOST_TIMES + 1), [path.size - 1, path.argmin()])
    return {
        "plan": columns(
            item=names,
            stock=stock,
            current_stock=current,
            **{name: use * stock for name, use in uses.items()},
            availability=at_end,
            next_spare_adds=mission.by_item(stock + 1)[:, -1] - at_end,
            long_run_availability=[item.long_run for item in mission.items],
            adequate_stock=[item.adequate(end, tolerance) for item, end in zip(mission.items, ends, strict=True)],
        ),
        "increments": _increments(names, ends, stock),
        "over_time": columns(
            time=mission.times[shown],
            availability=path[shown],
            current_availability=None if current is None else mission.path(current)[shown],
        ),
    }
