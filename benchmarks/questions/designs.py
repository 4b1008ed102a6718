"""Best designs within limits, and Pareto fronts, beside BoTorch and Optuna.

All start from the same ten Sobol points, and keep four runs going. Scores are kept in FOLDER, so a
run that is cut short goes on. Usage: designs.py FOLDER SEEDS [METHOD]...
"""

import json
import resource
import sys
import warnings
from pathlib import Path

import numpy as np
import optuna
from botorch.test_functions import multi_objective, synthetic
from scipy.stats import qmc

from designs_peers import Array, BoTorch, Chooser, Optuna, Problem
from ours import Campaign

INITIAL_RUNS = 10
WORKERS = 4
PROBLEMS = {
    "Gramacy": Problem(synthetic.ConstrainedGramacy(), 40),
    "Hartmann": Problem(synthetic.ConstrainedHartmann(), 50),
    "Branin and Currin": Problem(multi_objective.BraninCurrin(), 40),
    "vehicle safety": Problem(multi_objective.VehicleSafety(), 40),
}
METHODS = ["emcee", "emcee, kriging", "BoTorch", "Optuna"]


def campaign(problem: Problem, model: str, seed: int) -> Campaign:
    objectives = [f"f{index}" for index in range(problem.objectives)]
    limits = dict.fromkeys((f"g{index}" for index in range(problem.limits)), 0.0)
    lines = [f"seed = {seed}", *(f"inputs.x{axis} = {{ min = 0, max = 1 }}" for axis in range(problem.dims))]
    lines += [f"outputs.{name} = {{}}" for name in [*objectives, *limits]]
    lines += ["[sampler]", f"model = '{model}'", f"initial_runs = {INITIAL_RUNS}"]
    if problem.objectives == 1:
        lines += ["criterion = 'minimize'", "output = 'f0'"]
    else:
        lines += ["criterion = 'pareto'", *(f"objectives.{name} = 'minimize'" for name in objectives)]
        # The reference point, which BoTorch is given too.
        limits |= zip(objectives, problem.function.ref_point.tolist())
    lines.append(f"subject_to = {[f'{name} <= {most}' for name, most in limits.items()]}")
    return Campaign(Path("designs.toml"), lines)


def processor_seconds() -> float:
    return sum(sum(resource.getrusage(who)[:2]) for who in [resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN])


def measure(problem: Problem, method: str, seed: int) -> dict[str, float]:
    started = processor_seconds()
    chooser: Chooser
    if method.startswith("emcee"):
        chooser = campaign(problem, method.partition(", ")[2] or "auto", seed)
    else:
        chooser = BoTorch(problem, seed) if method == "BoTorch" else Optuna(problem, seed)
    running = list(qmc.Sobol(problem.dims, seed=seed).random(INITIAL_RUNS))
    results: list[Array] = []
    while running:
        x = running.pop(0)
        results.append(problem.outputs(x))
        chooser.tell(x, results[-1])
        while len(results) >= INITIAL_RUNS and len(running) < min(WORKERS, problem.runs - len(results)):
            running.append(chooser.ask())
    if isinstance(chooser, Campaign):
        chooser.close()
    seconds = (processor_seconds() - started) / (problem.runs - INITIAL_RUNS)
    return {"shortfall": problem.shortfall(np.array(results)), "seconds": seconds}


def score(folder: Path, name: str, method: str, seed: int) -> dict[str, float]:
    file = folder / f"{method}-{name}-{seed}.json"
    if not file.exists():
        file.write_text(json.dumps(measure(PROBLEMS[name], method, seed)))
    return dict(json.loads(file.read_text()))


def main(folder: Path, seeds: range, methods: list[str]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    print("| Problem | Method | Shortfall for each seed | Seconds for a point |\n|---|---|---|---|")
    for name in PROBLEMS:
        for method in methods:
            scores = [score(folder, name, method, seed) for seed in seeds]
            shortfalls = ", ".join(f"{of['shortfall']:.2g}" for of in scores)
            seconds = np.mean([of["seconds"] for of in scores])
            print(f"| {name} | {method} | {shortfalls} | {seconds:.2g} |", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    main(Path(sys.argv[1]), range(1, int(sys.argv[2]) + 1), sys.argv[3:] or METHODS)
