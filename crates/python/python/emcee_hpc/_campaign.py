"""A campaign, whether its master runs here, elsewhere or not at all."""

import json
import operator
import os
import socket
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _calibration, _call, _native, _points, _returned, _runs, _summary
from .__main__ import BINARY
from ._function import check_signature
from ._progress import Progress, headline
from ._surface import Surface
from ._variables import Input, Output, categories_by_word, read_inputs, read_outputs
from ._warnings import warn

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def attach(path: str | os.PathLike[str], *, state: str | os.PathLike[str] | None = None) -> "Campaign":
    """Finds a campaign that `run` or `emcee run` has started, whether or not it is still running.

    Args:
        path: Its campaign file, or its state folder if the file is beside that and has the same stem.
        state: Its state folder, if `path` is the file and the folder is elsewhere.
    """
    given = Path(os.path.abspath(os.path.expanduser(path)))
    file = file_beside(given) if given.is_dir() else given
    if not file.exists():
        hint = "; use attach(file, state=folder)" if given.is_dir() else ""
        raise FileNotFoundError(f"there is no campaign file {file}{hint}")
    usual = given if given.is_dir() else file.with_suffix(".emcee")
    campaign = Campaign(_native.Settings(file), file, Path(os.path.abspath(state or usual)))
    if not campaign._native.exists():
        raise FileNotFoundError(f"the campaign has not been run: {campaign.state} holds no state")
    return campaign


def file_beside(state: Path) -> Path:
    return state.with_name(state.name.removesuffix(".emcee") + ".toml")


class Campaign:
    """A campaign, from `run` or `attach`. Each method reads it as it is at that moment.

    Attributes:
        file: The campaign file, which every `emcee` command takes.
        state: The folder that holds all that it has done.
        inputs: Its inputs, in order.
        outputs: Its outputs, in order.
    """

    file: Path
    state: Path
    inputs: tuple[Input, ...]
    outputs: tuple[Output, ...]

    def __init__(self, settings: _native.Settings, file: Path, state: Path) -> None:
        description = json.loads(settings.describe())
        self.file, self.state = file, state
        self.inputs, self.outputs = read_inputs(description), read_outputs(description)
        self._settings = settings
        self._native = _native.State(settings, state)

    @property
    def is_running(self) -> bool:
        """Whether it has a master."""
        return self._native.has_master()

    def status(self) -> dict[str, Any]:
        """How it is going, as `emcee status --json` gives it."""
        return dict(json.loads(self._native.status()))

    def runs(self) -> _points.Table:
        """Every run, as a dict of arrays with the columns of `emcee export`.

        A run with no result has NaN for a number, and None for a curve or a field. A curve is a pair
        `(along, values)` as it came.
        """
        records, caveat = self._native.runs()
        warn(caveat)
        return _runs.to_table(json.loads(records), self.inputs, self.outputs)

    def log(self, run: int) -> str:
        """The end of what a run has printed. That of a function that raised has its traceback."""
        return self._native.log(run)

    def surface(self) -> Surface:
        """The surface of the results so far. It is fitted first, unless the master has done that."""
        fitted, caveat = self._native.surface()
        warn(caveat)
        return Surface(fitted)._with_warnings()

    def best(self) -> _points.Table:
        """The rows of `runs` that its criterion and limits make the best, as `emcee best` gives them."""
        best = [row["run"] for row in self.surface()._best(self._settings)]
        runs = self.runs()
        rows = [runs["run_id"].tolist().index(run) for run in best]
        return {name: column[rows] for name, column in runs.items()}

    def calibrate(self) -> _calibration.Calibration:
        """The posterior that its `calibration` settings ask for, as `emcee calibrate` finds it."""
        return _calibration.read(self.surface()._native.calibrate_by(self._settings))

    def dashboard(self) -> str:
        """A link that signs a browser in to the running campaign's dashboard, for the next hour."""
        return self._native.dashboard()

    def plot(self, output: str | None = None, *, figure: "Figure | None" = None) -> "Figure":
        """Draws where the runs are, and a scalar output in their order. It needs matplotlib.

        Args:
            output: The default is the first scalar one.
            figure: One to draw in, such as `matplotlib.pyplot.figure()`.
        """
        from . import _plots

        return _plots.of_campaign(self, output, figure)

    def add(self, points: _points.Points) -> None:
        """Puts points at the head of the queue. If one is outside the space, none is added.

        Args:
            points: In any form that `Surface.predict` takes.
        """
        table = _points.from_matrix(self.inputs, _points.to_matrix(self.inputs, points))
        self._steer({"add": row} for row in _points.to_rows(table))

    def pause(self) -> None:
        """Starts no more runs until `resume`. Those that are running go on."""
        self._steer(["pause"])

    def resume(self) -> None:
        """Ends a pause."""
        self._steer(["resume"])

    def set_budget(self, runs: int) -> None:
        """Changes the number of successful runs that end the campaign."""
        self._steer([{"budget": operator.index(runs)}])

    def cancel(self, *runs: int) -> None:
        """Gives these runs up."""
        self._steer({"cancel": operator.index(run)} for run in runs)

    def retry(self, *runs: int) -> None:
        """Requeues these runs, which have failed or were cancelled."""
        self._steer({"retry": operator.index(run)} for run in runs)

    def exclude(self, *runs: int) -> None:
        """Keeps these runs' results on record, and out of every fit."""
        self._steer({"exclude": operator.index(run)} for run in runs)

    def include(self, *runs: int) -> None:
        """Has every fit use these runs' results, even if they look like outliers."""
        self._steer({"include": operator.index(run)} for run in runs)

    def wait(self, *, progress: bool = True) -> None:
        """Waits until the master has ended. Ctrl-C ends the wait, and not the campaign."""
        shown = Progress(self, progress)
        shown.follow(lambda: self.is_running)
        shown.close()

    def stop(self) -> None:
        """Ends its runs, workers, jobs and master. Every result is kept, and `run` takes it up again."""
        self._command("stop")

    def work(self, function: Callable[..., object], *, runs: int | None = None) -> int:
        """Makes the campaign's runs in this process, one at a time, until it or its master ends.

        The function is called in place of the campaign's simulator, and need not pickle. No timeout ends
        it. An exception fails the run, and Ctrl-C gives the run back.

        Args:
            function: As for `run`.
            runs: The most runs to make.

        Returns:
            How many runs it has made, with those that failed.
        """
        check_signature(function, self.inputs)
        categories = categories_by_word(self.inputs)
        kinds = dict.fromkeys(self._settings.standard_errors(), "scalar") | {
            of.name: str(of.kind) for of in self.outputs
        }

        def simulate(point: str) -> str:
            try:
                outputs = _returned.read(function(**_call.arguments(json.loads(point), categories)), kinds)
            except Exception as error:  # noqa: BLE001
                reason = "".join(traceback.format_exception_only(error)).strip()
                return json.dumps({"error": reason[:1000], "log": traceback.format_exc()[-4000:]})
            cost = outputs.pop(_returned.COST, np.nan)
            return json.dumps({"outputs": outputs, "cost": cost if 0 <= cost < np.inf else None})

        if not self.is_running:
            raise _native.CampaignError("no master is running this campaign")
        name = f"{socket.gethostname()}-{threading.get_native_id()}"
        return self._native.work(name, simulate, sys.maxsize if runs is None else runs)

    def _steer(self, orders: Iterable[object]) -> None:
        refusals = self._native.steer(json.dumps(list(orders)))
        if refused := [reason for reason in refusals if reason]:
            done = len(refusals) - len(refused)
            raise ValueError("; ".join(refused) + (f". The other {done} went through" if done else ""))

    def _command_line(self, command: str, *flags: str) -> list[str]:
        is_usual = self.state == self.file.with_suffix(".emcee")
        return [BINARY, command, str(self.file), *([] if is_usual else ["--state", str(self.state)]), *flags]

    def _command(self, command: str, *flags: str) -> None:
        line = self._command_line(command, *flags)
        ended = subprocess.run(line, stdin=subprocess.DEVNULL, capture_output=True, check=False)
        if ended.returncode:
            raise _native.CampaignError(ended.stderr.decode(errors="replace").removeprefix("error: ").strip())

    def __reduce__(self) -> tuple[Any, ...]:
        return _reattach, (self.file, self.state)

    def __repr__(self) -> str:
        return f"<Campaign {headline(self.status())}>"

    def _repr_html_(self) -> str:
        return _summary.of_campaign(self)


def _reattach(file: Path, state: Path) -> Campaign:
    return attach(file, state=state)
