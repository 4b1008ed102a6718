"""The published design problems, and the other packages that choose points for them."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
import optuna
import torch
from botorch.acquisition.logei import qLogNoisyExpectedImprovement
from botorch.acquisition.multi_objective.logei import qLogNoisyExpectedHypervolumeImprovement
from botorch.acquisition.multi_objective.objective import IdentityMCMultiOutputObjective
from botorch.acquisition.objective import GenericMCObjective
from botorch.fit import fit_gpytorch_mll
from botorch.models import ModelListGP, SingleTaskGP
from botorch.optim import optimize_acqf
from botorch.sampling import SobolQMCNormalSampler
from botorch.test_functions.base import BaseTestProblem, ConstrainedBaseTestProblem
from botorch.utils.multi_objective import Hypervolume, is_non_dominated
from gpytorch.mlls import SumMarginalLogLikelihood
from numpy.typing import NDArray

Array = NDArray[np.float64]


@dataclass
class Problem:
    """On the unit cube. Its outputs are the objectives to minimise, and then what must be at most 0."""

    function: BaseTestProblem
    runs: int

    @property
    def dims(self) -> int:
        return int(self.function.dim)

    @property
    def objectives(self) -> int:
        return int(getattr(self.function, "num_objectives", 1))

    @property
    def limits(self) -> int:
        return int(getattr(self.function, "num_constraints", 0))

    def outputs(self, x: Array) -> Array:
        low, high = self.function.bounds
        point = (low + torch.tensor(x) * (high - low)).clamp(low, high)[None]
        parts = [self.function.evaluate_true(point)]
        if isinstance(self.function, ConstrainedBaseTestProblem):
            parts.append(-self.function.evaluate_slack_true(point))
        return np.concatenate([part.numpy().ravel() for part in parts])

    def shortfall(self, outputs: Array) -> float:
        """The regret of the best feasible run, or the share of the hypervolume that the runs miss."""
        feasible = outputs[(outputs[:, self.objectives :] <= 0).all(axis=1), : self.objectives]
        if self.objectives == 1:
            return float(feasible.min(initial=np.inf) - self.function.optimal_value)
        gains = -torch.tensor(feasible)
        volume = Hypervolume(-self.function.ref_point).compute(gains[is_non_dominated(gains)])
        return float(1 - volume / self.function.max_hv)


class Chooser(Protocol):
    def ask(self) -> Array: ...

    def tell(self, x: Array, outputs: Array) -> None:
        """Of the oldest point that was asked for or, before any was, of the initial design."""


class BoTorch:
    """qLogNEI or qLogNEHVI with its tutorials' search, told that there is no noise."""

    def __init__(self, problem: Problem, seed: int) -> None:
        torch.manual_seed(seed)
        self.problem = problem
        self.x: list[Array] = []
        self.y: list[Array] = []
        self.pending: list[Array] = []

    def tell(self, x: Array, outputs: Array) -> None:
        self.x.append(x)
        self.y.append(outputs)
        self.pending = self.pending[1:]

    def ask(self) -> Array:
        problem, x, gains = self.problem, torch.tensor(np.array(self.x)), -torch.tensor(np.array(self.y))
        models = [SingleTaskGP(x, y, torch.full_like(y, 1e-6) * y.var()) for y in gains.split(1, dim=1)]
        model = ModelListGP(*models)
        fit_gpytorch_mll(SumMarginalLogLikelihood(model.likelihood, model))
        limits = range(problem.objectives, gains.shape[1])
        shared = {
            "model": model,
            "X_baseline": x,
            "X_pending": torch.tensor(np.array(self.pending)) if self.pending else None,
            "sampler": SobolQMCNormalSampler(torch.Size([128])),
            "constraints": [lambda samples, at=at: -samples[..., at] for at in limits] or None,
            "prune_baseline": True,
        }
        if problem.objectives == 1:
            first = GenericMCObjective(lambda samples, X=None: samples[..., 0])
            criterion = qLogNoisyExpectedImprovement(objective=first, **shared)
        else:
            criterion = qLogNoisyExpectedHypervolumeImprovement(
                ref_point=-problem.function.ref_point,
                objective=IdentityMCMultiOutputObjective(list(range(problem.objectives))),
                **shared,
            )
        cube = torch.tensor([[0.0] * problem.dims, [1.0] * problem.dims], dtype=torch.double)
        best, _ = optimize_acqf(
            criterion, cube, q=1, num_restarts=10, raw_samples=512, options={"maxiter": 200}
        )
        self.pending.append(best[0].numpy())
        return self.pending[-1]


class Optuna:
    """Its Gaussian process sampler, told that there is no noise."""

    def __init__(self, problem: Problem, seed: int) -> None:
        sampler = optuna.samplers.GPSampler(
            seed=seed,
            n_startup_trials=1,
            deterministic_objective=True,
            constraints_func=(lambda trial: trial.user_attrs["limits"]) if problem.limits else None,
        )
        self.problem = problem
        self.study = optuna.create_study(sampler=sampler, directions=["minimize"] * problem.objectives)
        self.pending: list[optuna.Trial] = []

    def tell(self, x: Array, outputs: Array) -> None:
        if not self.pending:
            self.study.enqueue_trial({f"x{axis}": at for axis, at in enumerate(x)})
            self.ask()
        trial = self.pending.pop(0)
        trial.set_user_attr("limits", outputs[self.problem.objectives :].tolist())
        self.study.tell(trial, outputs[: self.problem.objectives].tolist())

    def ask(self) -> Array:
        self.pending.append(trial := self.study.ask())
        return np.array([trial.suggest_float(f"x{axis}", 0, 1) for axis in range(self.problem.dims)])
