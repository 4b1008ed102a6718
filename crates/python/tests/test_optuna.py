"""The sampler drives real studies."""

import math
import pickle
import threading

import numpy as np
import optuna
import pytest
from optuna.trial import TrialState

from emcee_hpc.optuna import Sampler

optuna.logging.set_verbosity(optuna.logging.ERROR)


def bowl(trial):
    rate = trial.suggest_float("rate", 1e-4, 1, log=True)
    return (trial.suggest_float("x", -2, 2) - 0.3) ** 2 + (math.log10(rate) + 3) ** 2


def test_parallel_trials_differ_and_find_the_maximum():
    together = threading.Barrier(3, timeout=120)

    def objective(trial):
        value = -bowl(trial)
        together.wait()
        return value

    study = optuna.create_study(
        direction="maximize", sampler=Sampler(seed=1, model="kriging", initial_runs=9)
    )
    study.optimize(objective, n_trials=27, n_jobs=3)
    assert len({(trial.params["rate"], trial.params["x"]) for trial in study.trials}) == 27
    # So many random points come that near once in 200 tries.
    assert study.best_value > -1e-3


def test_it_keeps_away_from_the_trials_that_another_process_runs():
    def join():
        sampler = Sampler(seed=1, model="kriging", initial_runs=4)
        return optuna.create_study(
            storage="sqlite:///s.db", study_name="s", sampler=sampler, load_if_exists=True
        )

    join().optimize(bowl, n_trials=6)
    trials = [join().ask() for _ in range(3)]
    # None of them has yet asked for its second parameter.
    rates = [trial.suggest_float("rate", 1e-4, 1, log=True) for trial in trials]
    points = np.array(
        [(math.log10(rate), trial.suggest_float("x", -2, 2)) for rate, trial in zip(rates, trials)]
    )
    assert np.linalg.norm(points - np.roll(points, 1, axis=0), axis=1).min() > 1e-3


def test_mixed_conditional_failed_and_pruned_trials_survive_a_pickle():
    def objective(trial):
        cells = trial.suggest_int("{cells}", 2, 20, step=2)
        kind = trial.suggest_categorical("kind", [None, 1.5, "fine"])
        extra = trial.suggest_float("extra", 0, 1, step=0.1) if kind == "fine" else 0
        if trial.number == 3:
            trial.report(-99, 0)
            raise optuna.TrialPruned
        return {4: math.nan, 5: math.inf}.get(
            trial.number, (cells - 12) ** 2 + 9 * (kind is not None) + extra
        )

    study = optuna.create_study(sampler=Sampler(seed=1, model="kriging", initial_runs=8))
    study.optimize(objective, n_trials=8)
    study = pickle.loads(pickle.dumps(study))
    study.optimize(objective, n_trials=10)
    assert [trial.state for trial in study.trials[3:5]] == [TrialState.PRUNED, TrialState.FAIL]
    assert study.best_params == {"{cells}": 12, "kind": None}


def test_two_objectives_draw_trials_to_their_front():
    def objectives(trial):
        x, y = trial.suggest_float("x", 0, 1), trial.suggest_float("y", 0, 1)
        return x + y, x - y

    sampler = Sampler(seed=1, model="kriging", initial_runs=6)
    study = optuna.create_study(directions=["minimize", "maximize"], sampler=sampler)
    study.optimize(objectives, n_trials=12)
    assert np.median([trial.params["y"] for trial in study.trials[6:]]) < 0.05


def test_a_wrong_setting_fails_at_once():
    with pytest.raises(ValueError, match="did you mean `kriging`"):
        Sampler(model="krigging")
