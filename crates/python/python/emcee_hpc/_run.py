"""Starts or resumes a campaign."""

import os
import re
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from . import _call, _native, _settings
from ._campaign import Campaign, file_beside
from ._function import FunctionSimulator, replace
from ._progress import Progress, failure
from ._warnings import warn

_HEADER = "# Written by emcee_hpc.run, which replaces it at each call.\n"
# A master whose caller has just been killed gives its runs a few seconds to end.
_LAST_MASTERS_END = 5.0


def run(
    function: Callable[..., object] | None,
    *,
    inputs: _settings.Inputs,
    outputs: _settings.Outputs,
    runs: int | None = None,
    workers: int | None = None,
    pools: Sequence[Mapping[str, Any]] | None = None,
    state: str | os.PathLike[str] | None = None,
    detach: bool = False,
    progress: bool = True,
    python: str | None = None,
    take_over: bool = False,
    **settings: Any,
) -> Campaign:
    """Runs a function where its results teach the most, until a stop rule is met.

    Every result is on disk at once. Ctrl-C stops the campaign, and the same call resumes it.

    Args:
        function: Takes each input by name, and returns a dict of the outputs, or the only output. A
            curve is a pair `(along, values)`. Each run is a new process in a folder of its own, and an
            exception fails only that run. With None, `simulator` says what to run.
        inputs: For each name, a tuple `(min, max)`, a list of its values, or a dict of the campaign
            file's keys.
        outputs: Their names, or for each name a dict of the campaign file's keys.
        runs: How many successful runs end the campaign.
        workers: How many runs to make at once on this host. Without `pools`, the default is as many as
            there is room for.
        pools: The campaign file's pools, such as `[{"kind": "slurm", "max_jobs": 10}]`.
        state: The folder that keeps the campaign. The default is the function's name with `.emcee`.
            The campaign file is written beside it, with `.toml`.
        detach: Whether to return at once, and let the campaign outlive this process.
        progress: Whether to show how it is going.
        python: The workers' interpreter, if this one is not at the same path on their hosts.
        take_over: Whether to claim a state folder that a master on another host has left behind.
        **settings: Any other key of the campaign file, such as `seed`, `constraints`, `sampler`, `stop`
            or `simulator`.

    Raises:
        ValueError: A setting is wrong, or does not fit the runs so far. Nothing has been changed.
        CampaignError: The campaign cannot start or go on, as when no run succeeds.
    """
    if _call.LOADING in os.environ:
        raise RuntimeError("importing the function's module starts a campaign; guard that with `__main__`")
    folder = Path(os.path.abspath(_default_state(function) if state is None else os.path.expanduser(state)))
    tables = _settings.tables(inputs, outputs, settings | _budget_and_pools(settings, runs, workers, pools))
    simulator = None if function is None else FunctionSimulator(tables, folder, python)
    file, text = file_beside(folder), _HEADER + _settings.to_toml(tables)
    checked = _native.Settings(file, text)
    warn(*checked.check_runnable())
    campaign = Campaign(checked, file, folder)
    plan = simulator.plan(function, campaign.inputs) if simulator and function is not None else b""

    _make_way(campaign)
    log = campaign._native.prepare()
    if simulator and function is not None:
        done = campaign.status()["runs"]["done"] if campaign._native.exists() else 0
        simulator.install(function, plan, done)
    replace(file, text.encode())
    flags = ["--take-over"] if take_over else []
    if detach:
        campaign._command("run", "--detach", *flags)
    else:
        _attend(campaign, flags, log, Progress(campaign, progress))
    return campaign


def _default_state(function: object) -> str:
    name = getattr(function, "__name__", "")
    if not name.isidentifier():
        raise TypeError('name the folder that is to keep the campaign, as in state="wing.emcee"')
    return f"{name}.emcee"


def _budget_and_pools(
    settings: Mapping[str, Any], runs: int | None, workers: int | None, pools: object
) -> _settings.Tables:
    stop = _settings.table("stop", settings.get("stop"))
    if runs is not None and stop.setdefault("runs", runs) != runs:
        raise ValueError("`runs` and `stop` give two budgets; keep one")
    if not stop:
        raise TypeError('say when to stop, as with runs=100 or stop={"time": "12h"}')
    if not isinstance(pools, Sequence | None) or isinstance(pools, str):
        raise TypeError('`pools` must be a list such as [{"kind": "slurm", "max_jobs": 10}]')
    is_local = pools is None if workers is None else workers != 0
    local = [{"kind": "local", "workers": workers}] if is_local else []
    return {"stop": stop, "pools": [*local, *(pools or [])] or None}


def _make_way(campaign: Campaign) -> None:
    """Fails unless the campaign's files may be replaced."""
    file = campaign.file
    if file.exists() and not file.read_bytes().startswith(_HEADER.encode()):
        raise FileExistsError(f"{file} is your own, and would be replaced; give `state` another name")
    deadline = time.monotonic() + _LAST_MASTERS_END
    while campaign.is_running:
        if time.monotonic() > deadline:
            raise _native.CampaignError(
                f"a master is already running this campaign; emcee_hpc.attach({str(campaign.state)!r}) "
                "can `wait` for it, or `stop` it"
            )
        time.sleep(0.1)
    if campaign._native.exists():
        campaign._native.check_fit()


def _attend(campaign: Campaign, flags: list[str], log: Path, progress: Progress) -> None:
    """Sees a master to its end. It stops when its standard input closes, so also if this process is killed."""
    with log.open("ab") as file:
        start = file.tell()
        master = subprocess.Popen(
            campaign._command_line("run", "--attached", *flags),
            stdin=subprocess.PIPE,
            stdout=file,
            stderr=file,
            # Ctrl-C is for this process. A master takes a second one as the order to exit at once.
            start_new_session=True,
        )
    try:
        progress.follow(lambda: master.poll() is None)
    except KeyboardInterrupt:
        master.communicate()
        progress.close()
        print("The campaign has stopped, and the same call resumes it.", file=sys.stderr)
        raise KeyboardInterrupt from None
    finally:
        if master.stdin:
            master.stdin.close()

    with log.open("rb") as file:
        file.seek(start)
        said = file.read().decode(errors="replace")
    status = progress.close()
    if master.returncode or status is None:
        error = re.search(r"^error: (.*)", said, re.MULTILINE | re.DOTALL)
        ending = f"the master has ended early, with code {master.returncode}; the same call resumes"
        raise _native.CampaignError(error[1].rstrip() if error else f"{ending}. Its log is {log}")
    if failed := status["runs"]["failed"]:
        warn(f"{failed} of the runs failed, and `log(run)` shows why. The last was {failure(status)}")
    if progress.is_shown and (note := re.search(r"^note: .*(\n  +.*)*", said, re.MULTILINE)):
        print(note[0], file=sys.stderr)
