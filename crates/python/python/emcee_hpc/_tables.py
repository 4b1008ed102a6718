"""Tables of results, on their way to the reader of users' tables and back."""

import csv
import io
import json
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from . import _native, _returned
from ._points import Table, from_matrix, named_columns, to_matrix
from ._variables import read_inputs, read_outputs, word

Cells = dict[str, list[str]]


def of_rows(rows: list[dict[str, Any]]) -> Table:
    """JSON has null for a number that is not finite."""
    return {key: np.array([np.nan if row[key] is None else row[key] for row in rows]) for key in rows[0]}


def to_file(data: Any, to_cells: Callable[[dict[str, Any]], Cells]) -> tuple[str, bytes]:
    """What messages call a table, and its bytes."""
    if isinstance(data, str | os.PathLike):
        return os.fspath(data), Path(data).expanduser().read_bytes()
    given = named_columns(data)
    if given is None:
        raise TypeError("the data must be a DataFrame, a dict of columns, a list of dicts or a path")
    columns, text = to_cells(given), io.StringIO()
    lengths = {name: len(cells) for name, cells in columns.items()}
    if len(set(lengths.values())) > 1:
        raise ValueError(f"the columns differ in length: {lengths}")
    csv.writer(text).writerows([columns, *zip(*columns.values(), strict=True)])
    return "the data", text.getvalue().encode()


def measurements(given: dict[str, Any]) -> Cells:
    """A single value stands for a whole column."""
    columns = np.broadcast_arrays(*(np.atleast_1d(np.asarray(of, dtype=object)) for of in given.values()))
    return {
        name: ["" if _is_gap(of) else word(of) for of in column]
        for name, column in zip(given, columns, strict=True)
    }


def results(settings: _native.Settings, given: dict[str, Any]) -> Cells:
    description = json.loads(settings.describe())
    inputs = read_inputs(description)
    if missing := [of.name for of in inputs if of.name not in given]:
        raise ValueError(f"the data lacks the inputs {missing}; it has {list(given)}")
    points = from_matrix(inputs, to_matrix(inputs, given))
    columns = {name: list(map(word, column.tolist())) for name, column in points.items()}
    kinds = dict.fromkeys([_returned.COST, *settings.standard_errors()], "scalar")
    kinds |= {of.name: of.kind for of in read_outputs(description)}
    for name, column in given.items():
        if name in kinds:
            columns[name] = [_cell(name, kinds[name], value) for value in column]
        # The reader knows what to make of a run's state, and of a column for each position of a curve.
        elif name == "run_state" or (name not in columns and set(kinds.values()) != {"scalar"}):
            columns[str(name)] = list(map(str, column))
    return columns


def _cell(name: str, kind: str, value: Any) -> str:
    return "" if _is_gap(value) else json.dumps(_returned.to_json(name, kind, value))


def _is_gap(value: object) -> bool:
    return value is None or type(value).__name__ == "NAType" or (isinstance(value, float) and np.isnan(value))
