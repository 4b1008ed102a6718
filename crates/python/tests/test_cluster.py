"""The same call moves to a cluster. This needs a Slurm and an sshd to start, and so root."""

import subprocess
import tempfile
from pathlib import Path

import pytest
from numpy.testing import assert_array_equal
from support import QUICK, REPOSITORY

import emcee_hpc


@pytest.fixture
def cluster(monkeypatch):
    control = REPOSITORY / "tests/test-cluster"
    with tempfile.TemporaryDirectory(prefix="cluster", dir="/tmp") as folder:
        subprocess.run([control, "start", folder], check=True)
        monkeypatch.setenv("SLURM_CONF", f"{folder}/slurm/slurm.conf")
        yield folder
        subprocess.run([control, "stop", folder], check=True)


def test_a_function_runs_in_slurm_jobs_and_then_on_an_ssh_host(cluster):
    # A login there does not have this process's variables.
    setup = [f"export PYTHONPATH='{Path(emcee_hpc.__file__).parents[1]}'"]
    ssh = {"kind": "ssh", "hosts": ["node1"], "ssh_args": ["-F", f"{cluster}/ssh/ssh_config"]}
    ssh |= {"dir": f"{cluster}/remote", "stage": True, "setup": setup}
    for runs, pool in [(3, {"kind": "slurm", "workers": 2, "poll": "1s"}), (5, ssh)]:
        campaign = emcee_hpc.run(
            lambda x: x**2,
            inputs={"x": (0, 1)},
            outputs="y",
            runs=runs,
            pools=[pool],
            state="c.emcee",
            sampler=QUICK,
            server={"advertise": "127.0.0.1"},
        )
    done = campaign.runs()
    assert_array_equal(done["y"], [x**2 for x in done["x"].tolist()])
    assert [name[:5] for name in done["run_worker"]] == ["slurm"] * 3 + ["node1"] * 2
