"""A test problem, and the command line to compare with."""

import io
import subprocess
import sys
import textwrap
import time
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from emcee_hpc.__main__ import BINARY

WING = """
[inputs]
mach = { min = 0.2, max = 2 }
flaps = { values = ["up", "down"] }
reynolds = { min = 1e4, max = 1e6, scale = "log" }
[outputs]
lift = {}
drag = { scale = "log", unit = "N" }
cp = { kind = "curve", along = "x", grid = { min = 0, max = 1, count = 9 } }
heat = { kind = "field" }
[sampler]
model = "kriging"
"""
QUICK = {"model": "kriging"}
REPOSITORY = Path(__file__).parents[3]


class Files(NamedTuple):
    surface: Path
    points: Path


def wing_results(count, seed):
    rng, x = np.random.default_rng(seed), np.linspace(0, 1, 9)
    mach, reynolds = rng.uniform(0.2, 2, count), 10 ** rng.uniform(4, 6, count)
    flaps = rng.choice(["up", "down"], count)
    lift = np.sin(2 * mach) + 0.5 * (flaps == "down") + 0.1 * np.log(reynolds)
    return pd.DataFrame(
        {
            "mach": mach,
            "flaps": flaps,
            "reynolds": reynolds,
            "lift": lift,
            "drag": (1 + mach**2) / reynolds**0.2,
            "cp": [{"along": x.tolist(), "values": (m * x + c * x**2).tolist()} for m, c in zip(mach, lift)],
            "heat": [[[m, c, m + c], [2 * m, 3 * c, 1 - m]] for m, c in zip(mach, lift)],
        }
    )


def emcee(*arguments):
    """The table that a command prints."""
    ended = subprocess.run([BINARY, *map(str, arguments)], capture_output=True, text=True, check=False)
    assert ended.returncode == 0, ended.stderr
    return read_csv(io.StringIO(ended.stdout)) if ended.stdout else None


def read_csv(file):
    return pd.read_csv(file)


@contextmanager
def started(*command, **options):
    """A process that is ended afterwards."""
    with subprocess.Popen(list(map(str, command)), text=True, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def script(source):
    """The command that runs `source` as a user's script."""
    Path("script.py").write_text(textwrap.dedent(source))
    return [sys.executable, "script.py"]


def eventually(holds):
    """The limit is only so that a test that hangs fails."""
    deadline = time.monotonic() + 120
    while not holds():
        assert time.monotonic() < deadline
        time.sleep(0.02)
