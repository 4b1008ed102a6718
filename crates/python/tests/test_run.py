"""`run` drives a function through a real master."""

import os
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import QUICK, emcee, eventually, script, started

import emcee_hpc
from emcee_hpc import CampaignError, EmceeWarning

LINE = {"inputs": {"x": (0, 1)}, "outputs": ["y"], "workers": 2, "sampler": QUICK, "state": "line.emcee"}

# From the fourth on, runs note their process and wait while the file `hold` exists.
GATED = """
    import os, time
    import emcee_hpc

    here = os.getcwd()

    def solve(x):
        run = os.environ["EMCEE_RUN_ID"]
        while int(run) > 3 and os.path.exists(f"{here}/hold"):
            open(f"{here}/held-{os.getpid()}", "w").close()
            time.sleep(0.05)
        with open(f"{here}/ended", "a") as file:
            print(run, file=file)
        return {"y": 2 * x}

    emcee_hpc.run(solve, inputs={"x": (0, 1)}, outputs=["y"], runs=7, workers=2, sampler={"model": "kriging"})
    print("finished")
"""


def test_every_kind_of_value_reaches_the_function_and_comes_back(capsys):
    def solve(x, cells, mesh, is_viscous):
        assert (type(x), type(cells), type(is_viscous)) == (float, int, bool)
        print("y = 99")
        return {
            "y": np.float32(1) * cells + is_viscous + (mesh == "fine"),
            "a/b": np.array([x]),
            "error": 0.01,
            "stall": x if x > 0.5 else None,
            "cp": ([0, 0.5, 1], [x, 2 * x, 3 * x]),
            "u": np.full((2, 3), x),
            "run_cost": 7,
        }

    inputs = {"x": (0, 1), "cells": range(1, 5), "mesh": ["coarse", "fine"], "is_viscous": [True, False]}
    outputs = {"y": {}, "a/b": {"noise": "error"}, "stall": {"optional": True}}
    outputs |= {"cp": {"kind": "curve"}, "u": {"kind": "field"}}
    sampler = {"initial_runs": 8, "final_fit": False}
    campaign = emcee_hpc.run(solve, inputs=inputs, outputs=outputs, runs=8, workers=2, sampler=sampler)
    assert "solve: 8 of 8 runs done" in capsys.readouterr().err

    runs, exported = campaign.runs(), emcee("export", "solve.toml")
    assert_array_equal(runs["y"], runs["cells"] + runs["is_viscous"] + (runs["mesh"] == "fine"))
    assert_array_equal(runs["a/b"], runs["x"])
    assert_array_equal(runs["stall"], np.where(runs["x"] > 0.5, runs["x"], np.nan))
    assert_array_equal([values[2] for _, values in runs["cp"]], 3 * runs["x"])
    assert_array_equal(np.stack(runs["u"])[:, 1, 2], runs["x"])
    assert set(runs["run_cost"]) == {7} and set(runs["error"]) == {0.01}
    for column in ["run_id", "run_state", *inputs, "y", "run_worker", "run_chosen_by"]:
        assert_array_equal(runs[column], exported[column])


def test_an_exception_fails_its_run_with_a_traceback_and_a_crash_ends_nothing_else():
    def solve(x):
        if os.environ["EMCEE_RUN_ID"] == "2":
            raise ArithmeticError(f"diverged at {x}")
        if os.environ["EMCEE_RUN_ID"] == "3":
            os.kill(os.getpid(), signal.SIGKILL)
        return np.nan if os.environ["EMCEE_RUN_ID"] == "4" else x**2

    with pytest.warns(EmceeWarning, match="3 of the runs failed"):
        campaign = emcee_hpc.run(solve, runs=7, simulator={"retries": 0}, **LINE)
    runs = campaign.runs()
    assert list(runs["run_id"][runs["run_state"] == "failed"]) == [2, 3, 4]
    assert f"ArithmeticError: diverged at {runs['x'][1]}" in runs["run_error"][1]
    assert 'raise ArithmeticError(f"diverged at {x}")' in campaign.log(2)

    surface, printed = campaign.surface(), emcee("predict", "line.toml", "--grid", 5)
    assert_array_equal(surface.predict(printed)["y_sd"], printed["y_sd"])
    assert surface.failure(printed).shape == (5,)
    assert "image/png" in campaign._repr_html_() and "3 failed" in repr(campaign)


def test_a_broken_function_raises_with_its_traceback_and_a_mended_one_goes_on():
    simulator = {"failures_in_a_row": 2, "retries": 0}
    with pytest.raises(CampaignError, match=r"(?s)no run has succeeded.*lambda x: 1 / 0.*ZeroDivisionError"):
        emcee_hpc.run(lambda x: 1 / 0, runs=3, simulator=simulator, **LINE)
    runs = emcee_hpc.run(lambda x: x, runs=3, **LINE).runs()
    assert list(runs["run_state"]).count("done") == 3


@pytest.mark.parametrize("blow", [signal.SIGINT, signal.SIGKILL])
def test_an_ended_script_leaves_no_process_and_the_same_call_resumes(blow):
    Path("hold").touch()
    with started(*script(GATED), stderr=subprocess.PIPE, start_new_session=True) as process:
        assert any(line.startswith("dashboard: http://127.0.0.1:") for line in process.stderr)
        eventually(lambda: len(list(Path().glob("held-*"))) == 2)
        # As a terminal does it.
        os.killpg(process.pid, blow)
        said = process.communicate()[1]
    campaign = emcee_hpc.attach("solve.emcee")
    if blow == signal.SIGINT:
        assert "the same call resumes" in said
        assert process.returncode == -signal.SIGINT and not campaign.is_running
    eventually(lambda: not campaign.is_running)
    assert not any(Path("/proc", held.name.removeprefix("held-")).exists() for held in Path().glob("held-*"))
    assert (campaign.status()["phase"], campaign.status()["runs"]["done"]) == ("interrupted", 3)

    Path("hold").unlink()
    resumed = subprocess.run(script("\n\n" + GATED), capture_output=True, text=True, check=True)
    assert resumed.stdout == "finished\n" and "Warning" not in resumed.stderr
    assert sorted(map(int, Path("ended").read_text().split())) == list(range(1, 8))
    assert_array_equal(campaign.runs()["y"], 2 * campaign.runs()["x"])


def test_results_of_another_function_are_never_used_in_silence():
    def times(factor):
        return lambda x: factor * x

    emcee_hpc.run(times(2), runs=2, **LINE)
    emcee_hpc.run(times(2), runs=3, **LINE)
    for _ in range(2):
        with pytest.warns(EmceeWarning, match="has changed since the first of the 3 results"):
            emcee_hpc.run(times(3), runs=3, **LINE)

    written = Path("line.toml").read_text()
    with pytest.raises(ValueError, match="no longer fits the runs"):
        emcee_hpc.run(lambda z: z, runs=3, **LINE | {"inputs": {"z": (0, 1)}})
    assert Path("line.toml").read_text() == written


@pytest.mark.parametrize(
    ("change", "error", "words"),
    [
        ({"inputs": {"x": (1, 0)}}, ValueError, "`x` has min 1 above max 0"),
        ({"inputs": {"x": [0, 1]}}, ValueError, "a range or two values"),
        ({"inputs": {"x": (0, 1, 0.1)}}, TypeError, "must be a tuple"),
        ({"inputs": {"z": (0, 1)}}, TypeError, "each input by name"),
        ({"inputs": ["x"]}, TypeError, "`inputs` must be a dict"),
        ({"outputs": ["x"]}, ValueError, "both an input and an output"),
        ({"runs": None}, TypeError, "when to stop"),
        ({"workers": -1}, ValueError, "workers"),
        ({"smapler": {}}, ValueError, "did you mean `sampler`"),
        ({"pools": [{"kind": "slrum"}]}, ValueError, "did you mean `slurm`"),
        ({"seed": object()}, TypeError, "`seed` cannot be"),
        ({"simulator": {"command": ["true"]}}, ValueError, "pass None"),
        ({"state": None}, TypeError, "name the folder"),
    ],
)
def test_a_bad_call_is_named_and_writes_nothing(change, error, words):
    with pytest.raises(error, match=words):
        emcee_hpc.run(lambda x: x, **LINE | {"runs": 3} | change)
    assert not os.listdir()


def test_a_users_own_files_are_spared():
    Path("line.toml").write_text("mine")
    with pytest.raises(FileExistsError, match="your own"):
        emcee_hpc.run(lambda x: x, runs=3, **LINE)
    Path("data").mkdir()
    Path("data/notes").touch()
    with pytest.raises(ValueError, match="holds other files"):
        emcee_hpc.run(lambda x: x, runs=3, **LINE | {"state": "data"})
    assert Path("line.toml").read_text() == "mine" and sorted(os.listdir()) == ["data", "line.toml"]


def test_a_worker_that_does_not_see_the_folder_is_sent_the_function():
    campaign = emcee_hpc.run(lambda x: 3 * x, runs=3, detach=True, **LINE | {"workers": 0})
    try:
        emcee("worker", "--state", "line.emcee", "--stage", "--dir", "elsewhere")
    finally:
        campaign.stop()
    assert list(Path("elsewhere").rglob("function.pickle"))
    assert_allclose(campaign.runs()["y"], 3 * campaign.runs()["x"])
    assert len(campaign.runs()["y"]) == 3
