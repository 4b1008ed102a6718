"""Other packages. Each imports its own, since some take seconds to load."""

import gc
import os
import subprocess
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from scipy.stats import qmc

from problems import Answer, Array, Function, Method, Problem, Split, Table

BATCH = 5


def smt(correlation: str, problem: Problem, split: Split, seed: int) -> Answer:
    from smt.surrogate_models import KRG

    x, test_x = split.indicators()
    model = KRG(
        corr=correlation,
        theta0=[1e-2] * x.shape[1],
        eval_noise=isinstance(problem, Table),
        n_start=2,
        seed=seed,
        print_global=False,
    )
    model.set_training_values(x, split.y)
    model.train()
    return Answer.normal(model.predict_values(test_x), model.predict_variances(test_x))


def in_r(model: str, problem: Problem, split: Split, seed: int) -> Answer | None:
    if model == "tgp" and (problem.inputs > 4 or split.is_categorical):
        return None
    x, test_x = split.indicators()
    centre, scale = split.y.mean(), split.y.std()
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(f"{folder}/results", np.column_stack([(split.y - centre) / scale, x]))
        np.savetxt(f"{folder}/points", test_x)
        script = Path(__file__).with_name("peers.R")
        rscript = "Rscript" if model == "tgp" else os.environ.get("DICEKRIGING_RSCRIPT", "Rscript")
        subprocess.run(
            [rscript, script, model, str(seed), str(isinstance(problem, Table))], cwd=folder, check=True
        )
        return Answer(*(centre + scale * np.loadtxt(f"{folder}/predictions")).T)


def deep_gp(problem: Problem, split: Split, seed: int) -> Answer:
    """Two layers, with the defaults of dgpsi's R interface: 500 iterations and 10 imputations."""
    import dgpsi

    np.random.seed(seed)
    dgpsi.nb_seed(seed)
    x, test_x = split.indicators()
    centre, scale, inputs = split.y.mean(), split.y.std(), x.shape[1]
    is_noisy = isinstance(problem, Table)
    hidden = [dgpsi.kernel(length=np.ones(1), name="sexp") for _ in range(inputs)]
    last = dgpsi.kernel(
        length=np.ones(1),
        name="sexp",
        scale_est=True,
        connect=np.arange(inputs),
        nugget=1e-2 if is_noisy else 1e-6,
        nugget_est=is_noisy,
    )
    model = dgpsi.dgp(x, ((split.y - centre) / scale)[:, None], dgpsi.combine(hidden, [last]))
    model.train(N=500, disable=True)
    mean, variance = dgpsi.emulator(model.estimate(), N=10).predict(test_x)
    return Answer.normal(centre + scale * mean, scale**2 * variance)


def botorch(problem: Problem, split: Split, seed: int) -> Answer:
    """Its default model, which chooses batches that lower its integrated variance most."""
    import torch
    from botorch.acquisition.active_learning import qNegIntegratedPosteriorVariance
    from botorch.fit import fit_gpytorch_mll
    from botorch.models import SingleTaskGP
    from botorch.optim import optimize_acqf
    from gpytorch.mlls import ExactMarginalLogLikelihood

    def fitted(x: Array, y: Array) -> SingleTaskGP:
        # A function has no noise, and the model does better for being told so.
        noise = torch.full((len(y), 1), 1e-6 * y.var()) if isinstance(problem, Function) else None
        model = SingleTaskGP(torch.tensor(x), torch.tensor(y[:, None]), noise)
        fit_gpytorch_mll(ExactMarginalLogLikelihood(model.likelihood, model))
        return model

    torch.set_default_dtype(torch.float64)
    torch.manual_seed(seed)
    (x, test_x), y = split.indicators(), split.y
    if isinstance(problem, Function):
        first = problem.runs // 3 // BATCH * BATCH
        x = qmc.LatinHypercube(problem.inputs, optimization="random-cd", rng=seed).random(first)
        y, cube = problem.truth(x), torch.tensor([[0.0], [1.0]]).expand(2, problem.inputs)
        while len(y) < problem.runs:
            reference = torch.tensor(qmc.Sobol(problem.inputs, rng=seed + len(y)).random(256))
            criterion = qNegIntegratedPosteriorVariance(fitted(x, y), reference)
            batch, _ = optimize_acqf(criterion, cube, BATCH, 1, 16, {"maxiter": 30})
            # Its fantasy models are large, and refer to each other.
            gc.collect()
            x, y = np.vstack([x, batch.numpy()]), np.append(y, problem.truth(batch.numpy()))
    model = fitted(x, y)
    with torch.no_grad():
        # In blocks, since it works out the covariance of every pair.
        blocks = [model.posterior(block) for block in torch.tensor(test_x).split(2048)]
        mean, variance = torch.cat([at.mean for at in blocks]), torch.cat([at.variance for at in blocks])
        return Answer.normal(mean.numpy(), variance.numpy())


def python_adaptive(problem: Problem, split: Split, _: int) -> Answer | None:
    """It chooses one point at a time, and has neither a seed nor intervals."""
    import adaptive
    from scipy.interpolate import CloughTocher2DInterpolator, LinearNDInterpolator

    if not isinstance(problem, Function) or problem.inputs > 3:
        return None
    kind, interpolator = (
        (adaptive.Learner2D, CloughTocher2DInterpolator)
        if problem.inputs == 2
        else (adaptive.LearnerND, LinearNDInterpolator)
    )
    learner = kind(lambda x: float(problem.truth(np.array([x]))[0]), [(0.0, 1.0)] * problem.inputs)
    adaptive.runner.simple(learner, npoints_goal=problem.runs)
    mean = interpolator([*learner.data], [*learner.data.values()])(split.test_x)
    return Answer(mean, mean, mean)


PEERS: dict[str, Method] = {
    **{f"smt_{kernel}": partial(smt, kernel) for kernel in ("squar_exp", "matern52")},
    **{f"dicekriging_{kernel}": partial(in_r, kernel) for kernel in ("gauss", "matern5_2", "matern3_2")},
    "tgp": partial(in_r, "tgp"),
    "dgpsi": deep_gp,
    "botorch": botorch,
    "python-adaptive": python_adaptive,
}
