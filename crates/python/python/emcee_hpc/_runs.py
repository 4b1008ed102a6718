"""A campaign's runs as columns."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._points import Table
from ._variables import Input, Output, categories_by_word


def to_table(records: list[dict[str, Any]], inputs: tuple[Input, ...], outputs: tuple[Output, ...]) -> Table:
    def field(key: str) -> list[Any]:
        return [record[key] for record in records]

    def named(key: str, name: str) -> list[Any]:
        return [(values or {}).get(name) for values in field(key)]

    table: Table = {"run_id": np.array(field("id"), dtype=int), "run_state": _objects(field("state"))}
    categories = categories_by_word(inputs)
    for of in inputs:
        values = named("inputs", of.name)
        table[of.name] = np.array([categories.get(of.name, {}).get(value, value) for value in values])
    # After the declared ones come standard errors, and outputs that the file no longer has.
    kinds: dict[str, str] = {of.name: of.kind for of in outputs}
    for name in [*kinds, *dict.fromkeys(name for values in field("outputs") for name in values or {})]:
        values = named("outputs", name)
        is_scalar = kinds.get(name, "scalar") == "scalar"
        table[name] = _numbers(values) if is_scalar else _objects(list(map(_array, values)))
    return table | {
        "run_cost": _numbers(field("cost")),
        "run_worker": _objects(field("worker")),
        "run_started": _times(field("started")),
        "run_finished": _times(field("finished")),
        "run_chosen_by": _objects(field("chosen_by")),
        "run_error": _objects(field("error")),
    }


def _numbers(values: list[Any]) -> NDArray[Any]:
    return np.array([value if isinstance(value, int | float) else np.nan for value in values], dtype=float)


def _array(value: Any) -> object:
    if isinstance(value, dict) and "along" in value:
        return np.array(value["along"]), np.array(value["values"])
    return np.array(value) if isinstance(value, list) else None


def _objects(values: list[Any]) -> NDArray[Any]:
    return np.fromiter(values, dtype=object, count=len(values))


def _times(values: list[str | None]) -> NDArray[Any]:
    """In UTC."""
    return np.array([value and value.removesuffix("Z") for value in values], dtype="datetime64[ns]")
