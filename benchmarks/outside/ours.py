"""emcee, with its default settings."""

import io
import subprocess
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from problems import Answer, Array, Function, Method, Problem, Split


def write_campaign(folder: Path, split: Split, seed: int) -> None:
    lines = [f"seed = {seed}", "outputs.y = {}", f"stop.runs = {len(split.y)}"]
    for index, column in enumerate(np.vstack([split.x, split.test_x]).T):
        labels = [f"c{label:.0f}" for label in np.unique(column)]
        lines.append(
            f"inputs.x{index} = {{ {f'values = {labels}' if split.is_categorical else 'min = 0, max = 1'} }}"
        )
    (folder / "campaign.toml").write_text("\n".join(lines))


def frame(x: Array, split: Split) -> pd.DataFrame:
    points = pd.DataFrame(x).add_prefix("x")
    return points.map("c{:.0f}".format) if split.is_categorical else points


def on_given_points(_: Problem, split: Split, seed: int) -> Answer:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_campaign(folder, split, seed)
        frame(split.x, split).assign(y=split.y).to_csv(folder / "results.csv", index=False)
        frame(split.test_x, split).to_csv(folder / "points.csv", index=False)
        command = ["emcee", "predict", "campaign.toml", "--data", "results.csv", "--at", "points.csv"]
        printed = subprocess.run(command, cwd=folder, check=True, capture_output=True).stdout
    return Answer(*pd.read_csv(io.BytesIO(printed))[["y_mean", "y_q05", "y_q95"]].to_numpy().T)


def choosing_points(strategy: str, problem: Problem, split: Split, seed: int) -> Answer | None:
    if not isinstance(problem, Function):
        return None
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_campaign(folder, split, seed)
        np.savetxt(folder / "points", split.test_x)
        command = ["outside", "campaign.toml", strategy, "points", "predictions"]
        pipe = subprocess.PIPE
        with subprocess.Popen(command, cwd=folder, stdin=pipe, stdout=pipe, text=True) as campaign:
            assert campaign.stdin and campaign.stdout
            for line in campaign.stdout:
                print(problem.truth(np.array([line.split()], float))[0], file=campaign.stdin, flush=True)
        mean, low, high, estimate = np.loadtxt(folder / "predictions").T
    return Answer(mean, low, high, estimate[0])


OURS: dict[str, Method] = {
    "fit": on_given_points,
    "asynchronous": partial(choosing_points, "asynchronous"),
    "batches": partial(choosing_points, "batches"),
}
