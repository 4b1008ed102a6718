"""A Python function as a campaign's simulator."""

import inspect
import os
import pickle
import platform
import sys
from collections.abc import Callable
from importlib.util import MAGIC_NUMBER
from pathlib import Path

from . import _call, _pickling
from ._digest import digest
from ._settings import Tables, table
from ._variables import Input, categories_by_word
from ._warnings import warn

_PLAN = "function.pickle"
_DIGEST = "function.digest"
# An output with one of these is read from what the function prints or writes.
_SOURCES = {"file", "name", "pattern", "pointer", "column"}


def check_signature(function: Callable[..., object], inputs: tuple[Input, ...]) -> None:
    """Fails now, and not in every run."""
    if not callable(function):
        raise TypeError(f"the simulator must be a function, not {function!r}")
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):
        return
    try:
        signature.bind(**dict.fromkeys(of.name for of in inputs))
    except TypeError as cause:
        names = ", ".join(f"{of.name}=…" for of in inputs)
        raise TypeError(f"the function must take each input by name, as in f({names}): {cause}") from None


class FunctionSimulator:
    """Makes a campaign's tables start `_call`, and read the files that it writes."""

    def __init__(self, tables: Tables, state: Path, python: str | None) -> None:
        self._state = state
        self._kinds: dict[str, str] = {}
        self._files: dict[str, str] = {}
        for name, keys in tables["outputs"].items():
            if not _SOURCES & set(keys):
                self._read_from_returned(str(name), keys)

        simulator = tables["simulator"] = table("simulator", tables.get("simulator"))
        if other := {"command", "builtin", "umbridge"} & set(simulator):
            raise ValueError(f"`simulator` has `{other.pop()}`, so pass None in place of the function")
        launcher = ["{mpirun}"] if simulator.get("mpi") else []
        program = [python or sys.executable, "-m", _call.__name__]
        # From the campaign file's folder, so that a host that does not see it is sent the file.
        simulator["command"] = [*launcher, *program, f"{state.name}/{_PLAN}", "--point=inputs.json"]
        # Or NumPy would take every core in every run.
        threads = None if "OMP_NUM_THREADS" in os.environ else "1" if launcher else "{run_cores}"
        usual = {"EMCEE_RUN_ID": "{run_id}", "OMP_NUM_THREADS": threads}
        simulator["env"] = usual | table("env", simulator.get("env"))
        self._may_return_nothing = bool(launcher) or not self._kinds

    def plan(self, function: Callable[..., object], inputs: tuple[Input, ...]) -> bytes:
        check_signature(function, inputs)
        pickled, caution = _pickling.dumps(function)
        warn(caution)
        plan = _call.Plan(
            magic=MAGIC_NUMBER,
            version=platform.python_version(),
            path=[os.path.abspath(folder) for folder in sys.path],
            function=pickled,
            categories=categories_by_word(inputs),
            kinds=self._kinds,
            files=self._files,
            may_return_nothing=self._may_return_nothing,
        )
        return pickle.dumps(plan)

    def install(self, function: Callable[..., object], plan: bytes, results: int) -> None:
        """Leaves the plan for the workers, and warns if the `results` so far are another function's."""
        replace(self._state / _PLAN, plan)
        record, current = self._state / _DIGEST, digest(function)
        if not results or not record.exists():
            replace(record, current.encode())
        elif record.read_text() != current:
            warn(
                f"the function, or a value that it uses, has changed since the first of the {results} "
                f"results in {self._state}. They are kept and fitted. To start afresh, give another "
                f"`state`. If the function still computes the same, delete {record}"
            )

    def _read_from_returned(self, name: str, keys: Tables) -> None:
        kind = self._kinds[name] = keys.get("kind") or "scalar"
        if kind != "scalar":
            keys["file"] = self._files[name] = f"output-{len(self._files) + 1}.json"
            return
        keys |= {"file": _call.SCALARS, "pointer": "/" + name.replace("~", "~0").replace("/", "~1")}
        if keys.get("noise"):
            self._kinds[keys["noise"]] = "scalar"


def replace(path: Path, content: bytes) -> None:
    """Whole or not at all, since runs in batch jobs may be reading it."""
    draft = path.with_name(f"{path.name}.{os.getpid()}.tmp")
    draft.write_bytes(content)
    draft.replace(path)
