"""Reads what a user's function has returned. Whether the numbers can be used is for the master to judge."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

COST = "run_cost"


def read(returned: object, kinds: Mapping[str, str]) -> dict[str, Any]:
    """Those of the outputs in `kinds` that it has, and any cost, in the forms of the HTTP API."""
    if not isinstance(returned, Mapping):
        if len(kinds) != 1 or returned is None:
            raise TypeError(f"the function must return a dict of {list(kinds)}, not {returned!r:.200}")
        returned = dict.fromkeys(kinds, returned)
    if kinds and not any(name in returned for name in kinds):
        raise ValueError(f"the function must return {list(kinds)}, but it returned {list(returned)}")
    wanted = {COST: "scalar", **kinds}
    return {
        name: to_json(name, wanted[name], value)
        for name, value in returned.items()
        if name in wanted and value is not None
    }


def to_json(name: str, kind: str, value: Any) -> Any:
    """One output: a number, a field's nested lists, or a curve's `along` and `values`."""
    if kind == "scalar" and isinstance(value, Real):
        return float(value)
    if kind == "curve":
        try:
            along, values = (value["along"], value["values"]) if isinstance(value, Mapping) else value
        except (KeyError, TypeError, ValueError):
            raise TypeError(f"output `{name}` is a curve, so it must be a pair (along, values)") from None
        return {"along": to_json(name, "field", along), "values": to_json(name, "field", values)}

    # Only here, since importing it takes longer than many a function.
    import numpy as np

    try:
        if np.iscomplexobj(value):
            raise TypeError("it is complex")
        numbers: Any = np.ma.filled(np.ma.asarray(value, dtype=float), np.nan)
    except (TypeError, ValueError) as cause:
        raise TypeError(f"output `{name}` must be real numbers: {cause}") from None
    if kind == "scalar" and numbers.size != 1:
        raise TypeError(f'output `{name}` has {numbers.size} values: declare it {{"kind": "field"}}')
    return numbers.item() if kind == "scalar" else numbers.tolist()
