"""Arrays of records, which are how event loops hold their state."""

from typing import Any

import numpy as np

Records = Any


def record(whole: str = "", real: str = "", *others: tuple[Any, ...], unsigned: str = "") -> np.dtype[np.void]:
    """A type with these fields. An index that is `unsigned` needs no test for a minus sign."""
    fields = (
        [(name, "f8") for name in real.split()]
        + list(others)
        + [(name, "u4" if name in unsigned.split() else "i4") for name in whole.split()]
    )
    return np.dtype(fields, align=True)


def copy_of(records: Records) -> Records:
    return records.view(np.uint8).copy().view(records.dtype)  # NumPy would copy field by field
