"""A client reads a running campaign, steers it and works for it."""

import json
import os
import pickle
import signal
import time
from pathlib import Path

import pytest
from numpy.testing import assert_array_equal
from support import emcee, eventually

import emcee_hpc

CAMPAIGN = """
inputs = { x = { min = 0, max = 1 }, is_fine = { values = [true, false] } }
outputs.y = {}
simulator = { command = ["false", "{x}", "{is_fine}"], retries = 0 }
sampler.model = "kriging"
server.lease = "1s"
stop.runs = 8
"""


def solve(x, is_fine):
    return {"y": x + is_fine}


@pytest.fixture
def campaign():
    Path("c.toml").write_text(CAMPAIGN)
    emcee("run", "c.toml", "--detach")
    yield emcee_hpc.attach("c.toml")
    emcee("stop", "c.toml")


def test_it_adds_points_and_works_to_the_end(campaign):
    with pytest.raises(ValueError, match="`x` takes 0 to 1, not `2.0`"):
        campaign.add({"x": [0.75, 2], "is_fine": True})
    campaign.add({"x": [0.25, 0.5], "is_fine": [True, False]})
    assert campaign.work(solve, runs=2) == 2
    runs = pickle.loads(pickle.dumps(campaign)).runs()
    assert sorted(runs["y"]) == [0.5, 1.25] and set(runs["run_chosen_by"]) == {"operator"}
    assert campaign.is_running and campaign.dashboard().startswith("http://127.0.0.1:")

    campaign.pause()
    assert campaign.status()["phase"] == "paused"
    campaign.resume()
    campaign.set_budget(7)
    campaign.exclude(1)
    with pytest.raises(ValueError, match="99"):
        campaign.retry(99)
    assert campaign.work(solve) == 6
    campaign.wait(progress=False)
    results = campaign.surface().results()
    assert len(results["y"]) == 7
    assert_array_equal(results["y"], results["x"] + results["is_fine"])


def test_an_exception_fails_the_run_and_ctrl_c_gives_it_back(campaign):
    def interrupted(**_):
        raise KeyboardInterrupt

    assert campaign.work(lambda **_: {}["lift"], runs=1) == 1
    with pytest.raises(KeyboardInterrupt):
        campaign.work(interrupted)
    counts = campaign.status()["runs"]
    assert (counts["failed"], counts["running"], counts["waiting"]) == (1, 0, 1)
    assert campaign.runs()["run_error"][0] == "KeyError: 'lift'" and "Traceback" in campaign.log(1)


def test_a_run_outlasts_its_lease_and_its_result_outlasts_the_master(campaign):
    def slow(**point):
        time.sleep(2.5)
        assert campaign.status()["runs"]["running"] == 1
        os.kill(json.loads(Path("c.emcee/master.json").read_text())["pid"], signal.SIGKILL)
        eventually(lambda: not campaign.is_running)
        return solve(**point)

    assert campaign.work(slow) == 1
    emcee("run", "c.toml", "--detach")
    eventually(lambda: campaign.status()["runs"]["done"] == 1)


def test_what_is_no_campaign_is_named():
    Path("c.toml").write_text(CAMPAIGN)
    for path, words in [("c.toml", "has not been run"), ("d.toml", "no campaign file"), (".", "state=")]:
        with pytest.raises(FileNotFoundError, match=words):
            emcee_hpc.attach(path)
