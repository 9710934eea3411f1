"""Array types, and the checks that models make of their arguments."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Indices = NDArray[np.int32]
Flags = NDArray[np.bool_]


def checked(name: str, value: ArrayLike, shape: tuple[int, ...], low: float = 0, high: float = np.inf) -> Floats:
    """A value broadcast to a shape, which must be finite and within bounds."""
    try:
        array = np.broadcast_to(np.asarray(value, np.float64), shape)
    except ValueError:
        raise ValueError(f"{name} must be numbers that broadcast to the shape {shape}") from None
    if not (np.isfinite(array) & (array >= low) & (array <= high)).all():
        raise ValueError(f"{name} must be finite and lie between {low:g} and {high:g}")
    return array


def whole(name: str, value: ArrayLike, shape: tuple[int, ...], low: int = 0) -> Ints:
    array = checked(name, value, shape, low, 1e15)
    if (array != np.floor(array)).any():
        raise ValueError(f"{name} must be whole numbers")
    return np.array(array, np.int64, order="C")


def quotient(part: NDArray[Any], total: NDArray[Any], otherwise: float = 0.0) -> Floats:
    """part / total, or `otherwise` where the total is 0."""
    result = np.full(np.broadcast_shapes(part.shape, total.shape), otherwise, np.float64)
    np.divide(part, total, out=result, where=total > 0)
    return result


def rounded(values: Floats) -> Floats:
    """To about eleven digits, so that rounding makes no tie look like a gain."""
    fraction, power = np.frexp(values)
    return np.asarray(np.ldexp(fraction.round(11), power))
