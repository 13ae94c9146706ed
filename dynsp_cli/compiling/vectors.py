"""Vectors of eight neighbouring values in a table's row, which kernels handle as one.

Here a vector is a NumPy slice. Compiled, it is a vector register (see `vectors_llvm`). Left to
itself the compiler vectorises such short loops badly, at several times the cost.
A vector has 64-bit or 32-bit values, as its table does. Those of one kind can be added, multiplied
and divided, and multiplied by a number on their right.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

WIDTH = 8

Table = NDArray[Any]
Vector = NDArray[Any]


def new_table(num_rows: int, num_columns: int, dtype: type = np.float64) -> Table:
    """An unfilled table in which no vector straddles two cache lines."""
    values: Table = np.empty(num_rows * num_columns + 2 * WIDTH, dtype)
    offset = -values.ctypes.data % 64 // values.itemsize
    return values[offset : offset + num_rows * num_columns].reshape(num_rows, num_columns)


def load(table: Table, row: int, first: int) -> Vector:
    return table[row, first : first + WIDTH]


def store(table: Table, row: int, first: int, values: Vector) -> None:
    table[row, first : first + WIDTH] = values


def prefetch(values: NDArray[Any], index: int) -> None:
    """Compiled, this has the processor start loading a value that will be wanted soon.

    In a table, the index counts its cells.
    """


def broadcast(value: float) -> Vector:
    return np.full(WIDTH, value)


def broadcast32(value: float) -> Vector:
    return np.full(WIDTH, value, np.float32)


def square_root(values: Vector) -> Vector:
    return np.sqrt(values)


def where_less(left: Vector, right: Vector, if_so: Vector, otherwise: Vector) -> Vector:
    return np.where(left < right, if_so, otherwise)


def minimum(left: Vector, right: Vector) -> Vector:
    return np.minimum(left, right)


def maximum(left: Vector, right: Vector) -> Vector:
    return np.maximum(left, right)


def any_at_most(values: Vector, limits: Vector) -> bool:
    return bool((values <= limits).any())


def all_at_most(values: Vector, limits: Vector) -> bool:
    return bool((values <= limits).all())
