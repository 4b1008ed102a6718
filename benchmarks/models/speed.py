"""Prints the processor time of one fit, and its error. Usage: speed.py [SEEDS [RESULTS]...]"""

import json
import os
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, ConstantKernel, WhiteKernel
from smt.surrogate_models import KRG

from cases import FUNCTIONS, Array, Case

# The means at the targets, and the CPU seconds of the fit.
Answer = tuple[Array, float]


def ours(model: str, case: Case, is_noisy: bool) -> Answer:
    arrays = {name: getattr(case, name).tolist() for name in ["points", "values", "targets"]}
    request = json.dumps({"model": model, "seed": case.seed, **arrays})
    answer = json.loads(subprocess.check_output(["fit_once"], input=request, text=True))
    return np.array(answer["means"]), answer["seconds"]["fit"]


def scikit_learn(case: Case, is_noisy: bool) -> Answer:
    kernel = ConstantKernel() * RBF(np.full(case.points.shape[1], 0.5))
    model = GaussianProcessRegressor(
        kernel + WhiteKernel(0.01) if is_noisy else kernel, alpha=1e-8, normalize_y=True
    )
    start = time.process_time()
    model.fit(case.points, case.values)
    seconds = time.process_time() - start
    return model.predict(case.targets), seconds


def smt(case: Case, is_noisy: bool) -> Answer:
    # With its defaults it is slower, underrates the noise, and cannot factorise 1,000 exact results.
    model = KRG(
        eval_noise=is_noisy,
        noise0=[0.01 * is_noisy],
        nugget=1e-10,
        hyper_opt="Cobyla",
        n_start=1,
        seed=case.seed,
        print_global=False,
    )
    model.set_training_values(case.points, case.values)
    start = time.process_time()
    model.train()
    seconds = time.process_time() - start
    return model.predict_values(case.targets).ravel(), seconds


def dice_kriging(case: Case, is_noisy: bool) -> Answer:
    with tempfile.TemporaryDirectory() as folder:
        results, targets = Path(folder, "results"), Path(folder, "targets")
        np.savetxt(results, np.column_stack([case.values, case.points]))
        np.savetxt(targets, case.targets)
        rscript, script = os.environ.get("DICEKRIGING_RSCRIPT", "Rscript"), Path(__file__).with_name("dice.R")
        output = subprocess.check_output([rscript, script, results, targets, str(is_noisy)], text=True)
    seconds, *means = map(float, output.split())
    return np.array(means), seconds


METHODS: dict[str, Callable[[Case, bool], Answer]] = {
    "`auto`": partial(ours, "auto"),
    "scikit-learn": scikit_learn,
    "SMT": smt,
    "DiceKriging": dice_kriging,
}


def main() -> None:
    seeds, *sizes = [int(word) for word in sys.argv[1:]] or [3]
    warnings.simplefilter("ignore")
    print("| Function | Results | " + " | ".join(METHODS) + " |\n" + "|---" * (2 + len(METHODS)) + "|")
    for size in sizes or [200, 1000]:
        for name in ["Ishigami", "Friedman"]:
            cases, cells = [Case(name, size, seed) for seed in range(1, seeds + 1)], []
            for method in METHODS.values():
                answers = [(case, *method(case, FUNCTIONS[name].noise > 0)) for case in cases]
                seconds, error = np.median([(took, of.rmse(means)) for of, means, took in answers], axis=0)
                cells.append(f"{seconds:.3g} s, {error:.2g}")
            print(f"| {name} | {size} | " + " | ".join(cells) + " |", flush=True)


if __name__ == "__main__":
    main()
