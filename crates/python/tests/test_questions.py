"""Propagation, calibration and best designs are the command line's."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import QUICK, emcee, read_csv

import emcee_hpc

MEASURED = {"speed": [0.2, 0.5, 0.9], "y": [0.32, 0.8, 1.44], "y_sd": 0.02}


@pytest.fixture
def campaign():
    pd.DataFrame(MEASURED).to_csv("measured.csv", index=False)
    return emcee_hpc.run(
        lambda speed, k: {"y": k * speed, "waste": k + speed},
        inputs={
            "speed": {"distribution": "uniform", "min": 0, "max": 1},
            "k": {"distribution": "normal", "mean": 1.5, "sd": 0.2},
        },
        outputs=["y", "waste"],
        runs=14,
        workers=2,
        state="pipe.emcee",
        sampler=QUICK
        | {"initial_runs": 14, "criterion": "maximize", "output": "y", "subject_to": ["waste <= 2.2"]},
        calibration={"observed": "measured.csv", "parameters": ["k"]},
    )


def test_each_answer_is_the_command_lines(campaign):
    surface = campaign.surface()
    found, printed = (
        surface.propagate("y", above=1.5),
        emcee("propagate", "pipe.toml", "--output", "y", "--above", 1.5),
    )
    assert list(found) == list(printed) and list(found["statistic"]) == list(printed["statistic"])
    for column in ["value", "low", "high"]:
        assert_allclose(found[column], printed[column], rtol=2e-3)
    assert found["value"][0] == pytest.approx(0.75, abs=0.01)

    printed = emcee("calibrate", "pipe.toml", "--draws", "draws.csv")
    for found in [
        campaign.calibrate(),
        surface.calibrate(MEASURED, "k"),
        surface.calibrate("measured.csv", ["k"]),
    ]:
        assert list(found.parameters) == list(printed)
        assert_array_equal(found.draws["k"], read_csv("draws.csv")["k"])
        assert found.parameters["mean"] == pytest.approx(1.6, abs=0.01)

    printed, runs = emcee("best", "pipe.toml"), campaign.runs()
    assert list(printed["y"]) == [np.max(runs["y"][runs["waste"] <= 2.2])]
    assert_array_equal(campaign.best()["run_id"], printed["run_id"])
    assert_array_equal(surface.best({"y": "maximize"}, "waste <= 2.2")["k"], printed["k"])
    assert len(surface.best({"y": "maximize", "waste": "minimize"})["y"]) > 1


def test_bad_questions_are_named(wing):
    surface = emcee_hpc.load(wing.surface)
    with pytest.warns(emcee_hpc.EmceeWarning, match="uniform on their scales: mach, flaps, reynolds"):
        surface.propagate("lift")
    for ask, words in [
        (lambda: surface.propagate("cp"), "one number"),
        (lambda: surface.propagate(above=np.nan), "finite"),
        (lambda: surface.calibrate({"lift": [1]}, "flaps"), "must be some of the inputs"),
        (lambda: surface.calibrate({"lift": [1]}, "mach"), "flaps"),
        (lambda: surface.best({"lift": "max"}), "maximize"),
        (lambda: surface.best({"lift": "maximize"}, "drag <= 1e-9"), "keeps to all the limits"),
    ]:
        with pytest.raises(ValueError, match=words):
            ask()
