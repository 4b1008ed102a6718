"""Reads points in the forms that users have them in."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._variables import Input, word

Numbers = NDArray[np.float64]
Table = dict[str, NDArray[Any]]
Points = Mapping[str, ArrayLike] | Sequence[Mapping[str, Any]] | ArrayLike


def named_columns(table: Any) -> dict[str, Any] | None:
    """The columns of a table by their names. None if it is a plain array, and has no names."""
    if isinstance(table, Mapping):
        return dict(table)
    if isinstance(table, list | tuple) and table and all(isinstance(row, Mapping) for row in table):
        names = dict.fromkeys(name for row in table for name in row)
        return {name: [row.get(name) for row in table] for name in names}
    if isinstance(table, np.ndarray | np.void):
        return {name: table[name] for name in table.dtype.names} if table.dtype.names else None
    # The first is pyarrow's, and the second pandas' and polars'.
    headings = getattr(table, "column_names", getattr(table, "columns", None))
    if headings is not None:
        return {name: table[name] for name in headings}
    # A row of a DataFrame has names in an order of its own.
    if hasattr(table, "keys") and all(isinstance(key, str) for key in table.keys()):  # noqa: SIM118
        return dict(table)
    return None


def columns(inputs: Sequence[Input], points: Points) -> list[Any]:
    """What `points` has for each input. Without a level of fidelity, they are at the top one."""
    named = named_columns(points)
    if named is None:
        return _by_position(inputs, points)
    try:
        return [named.get(of.name, of.levels[-1]) if of.levels else named[of.name] for of in inputs]
    except KeyError as missing:
        raise ValueError(f"the points lack the input {missing}; they have {list(named)}") from None


def to_matrix(inputs: Sequence[Input], points: Points) -> Numbers:
    """An array whose last axis has each input's number, or the index of its category."""
    # The quick way, for a loop over single points.
    is_plain = type(points) is np.ndarray and points.dtype == float and points.shape[1:] == (len(inputs),)
    if is_plain and not any(of.categories for of in inputs):
        return np.asarray(points)
    numbers = list(map(_numbers, inputs, columns(inputs, points)))
    shape = numbers[0].shape
    if any(column.shape != shape for column in numbers):
        try:
            shape = np.broadcast_shapes(*(column.shape for column in numbers))
        except ValueError:
            shapes = {of.name: column.shape for of, column in zip(inputs, numbers, strict=True)}
            raise ValueError(f"the inputs' shapes do not go together: {shapes}") from None
    matrix = np.empty((*(shape or (1,)), len(inputs)))
    for index, column in enumerate(numbers):
        matrix[..., index] = column
    return matrix


def from_matrix(inputs: Sequence[Input], matrix: Numbers) -> Table:
    """The inverse of `to_matrix`, for a list of points."""
    return {
        of.name: np.array(of.categories)[column.astype(int)] if of.categories else column
        for of, column in zip(inputs, matrix.reshape(-1, len(inputs)).T, strict=True)
    }


def to_rows(table: Table) -> list[dict[str, Any]]:
    lists = (column.tolist() for column in table.values())
    return [dict(zip(table, row, strict=True)) for row in zip(*lists, strict=True)]


def _by_position(inputs: Sequence[Input], points: Any) -> list[Any]:
    has_categories = any(of.categories for of in inputs)
    array = np.asanyarray(points, dtype=object if has_categories else None)
    if len(inputs) == 1 and array.ndim < 2:
        return [array]
    if array.shape[-1:] != (len(inputs),):
        names = ", ".join(of.name for of in inputs)
        raise ValueError(f"an array of points needs the columns {names}, but has the shape {array.shape}")
    return [array[..., index] for index in range(len(inputs))]


def _numbers(of: Input, column: Any) -> Numbers:
    if isinstance(column, np.ma.MaskedArray) and np.ma.is_masked(column):
        raise ValueError(f"input `{of.name}` has masked values")
    if of.categories:
        indices = {word(category): index for index, category in enumerate(of.categories)}
        values = np.asarray(column, dtype=object)
        words = [word(value.item() if isinstance(value, np.generic) else value) for value in values.flat]
        try:
            return np.array([indices[one] for one in words], dtype=float).reshape(values.shape)
        except KeyError as unknown:
            raise ValueError(f"input `{of.name}` takes {of.takes}, not {unknown}") from None
    try:
        array = np.asarray(column)
        # NumPy would drop an imaginary part, and count a date's ticks.
        if array.dtype.kind in "cmM":
            raise TypeError(f"it has the type {array.dtype}")
        return array.astype(float, copy=False)
    except (TypeError, ValueError) as cause:
        raise ValueError(f"input `{of.name}` takes real numbers: {cause}") from None
