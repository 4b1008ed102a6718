"""One run of a user's function: the program that a worker starts in the run's folder.

Each run has a process of its own, so it can be timed out, bound to cores and cancelled as any simulator
can, and its crash ends nothing else.
"""

import json
import os
import pickle
import sys
import traceback
from collections.abc import Callable, Mapping
from importlib.util import MAGIC_NUMBER
from typing import Any, TypedDict

from . import _returned

SCALARS = "outputs.json"
LOADING = "EMCEE_LOADING"


class Plan(TypedDict):
    """What a run must know besides its point."""

    magic: bytes
    version: str
    path: list[str]
    function: bytes
    categories: Mapping[str, Mapping[str, object]]
    kinds: dict[str, str]
    # Of each curve and field.
    files: dict[str, str]
    # Whether the run may leave its outputs to another rank, or to files that it has written.
    may_return_nothing: bool


def arguments(point: Mapping[str, Any], categories: Mapping[str, Mapping[str, object]]) -> dict[str, Any]:
    """A point as the function takes it."""
    return {name: categories.get(name, {}).get(value, value) for name, value in point.items()}


def _load(plan: Plan) -> Callable[..., object]:
    if plan["magic"] != MAGIC_NUMBER:
        sys.exit(f"the function was saved by Python {plan['version']}, and this is Python {sys.version}")
    # This interpreter's own packages come first if it is another than the caller's.
    is_callers = set(sys.path[1:]) <= set(plan["path"])
    sys.path[:] = plan["path"] if is_callers else sys.path + plan["path"]
    os.environ[LOADING] = "1"
    function: Callable[..., object] = pickle.loads(plan["function"])
    del os.environ[LOADING]
    return function


def _call(plan: Plan, point: dict[str, Any]) -> None:
    folder = os.getcwd()
    returned = _load(plan)(**arguments(point, plan["categories"]))
    if plan["may_return_nothing"] and (returned is None or not plan["kinds"]):
        return
    outputs = _returned.read(returned, plan["kinds"])
    if _returned.COST in outputs:
        print(f"\n{_returned.COST} = {outputs.pop(_returned.COST)!r}")
    documents = {file: outputs.pop(name) for name, file in plan["files"].items() if name in outputs}
    for name, document in {**documents, SCALARS: outputs}.items():
        with open(os.path.join(folder, name), "w", encoding="utf-8") as file:
            json.dump(document, file)


def _main(plan_file: str, point_option: str) -> None:
    with open(plan_file, "rb") as saved, open(point_option.removeprefix("--point="), "rb") as inputs:
        plan, point = pickle.load(saved), json.load(inputs)
    # So that `emcee logs` shows a line when it is printed.
    sys.stdout.reconfigure(line_buffering=True)  # type: ignore[union-attr]
    try:
        _call(plan, point)
    except Exception as error:  # noqa: BLE001
        frames = error.__traceback__
        while frames and frames.tb_next and frames.tb_frame.f_code.co_filename == __file__:
            frames = frames.tb_next
        traceback.print_exception(type(error), error, frames)
        if isinstance(error, FileNotFoundError):
            hint = 'each run has a folder of its own; simulator={"links": [...]} puts files there'
            print(f"help: {hint}", file=sys.stderr)
        sys.exit(1)


if __name__ == "__main__":
    _main(*sys.argv[1:])
