"""emcee's choice of points as a sampler of Optuna's."""

import json
import threading
from collections.abc import Mapping
from typing import Any

import numpy as np
from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution, IntDistribution
from optuna.samplers import BaseSampler, RandomSampler
from optuna.search_space import intersection_search_space
from optuna.study import Study
from optuna.trial import FrozenTrial, TrialState

from . import _settings
from ._advisor import Advisor

__all__ = ["Sampler"]

Space = Mapping[str, BaseDistribution]

_PROPOSAL = "emcee:proposal:"
# A database keeps a system attribute of up to 2,046 characters of JSON.
_PIECE = 900
_LOCK = threading.Lock()


class Sampler(BaseSampler):
    """Proposes each trial by its expected improvement, allowing for the trials that are running.

    Parallel trials may be threads, or processes that share a storage. It learns where trials fail. The
    parameters that not every completed trial has are drawn at random, as are all until one completes.

    Args:
        seed: Decides its random choices. The default is a random one.
        **settings: The keys of the campaign file's `[sampler]`, such as `initial_runs` or `model`.
    """

    def __init__(self, *, seed: int | None = None, **settings: Any) -> None:
        self._seed = int(np.random.default_rng(seed).integers(2**31))
        self._settings = settings
        self._random = RandomSampler(seed)
        self._advisor: Advisor | None = None
        # A wrong setting fails here, and not in every trial.
        Advisor(self._tables({"x": FloatDistribution(0, 1)}, {"value0": "minimize"}))

    def infer_relative_search_space(self, study: Study, trial: FrozenTrial) -> dict[str, BaseDistribution]:
        """The parameters that every completed trial has."""
        shared = intersection_search_space(study.get_trials(deepcopy=False))
        return {name: distribution for name, distribution in shared.items() if not distribution.single()}

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        """Proposes those together."""
        if not search_space:
            return {}
        aims = {f"value{index}": sense.name.lower() for index, sense in enumerate(study.directions)}
        tables = self._tables(search_space, aims)
        # Each thread must see what the one before it has proposed.
        with _LOCK:
            if self._advisor is None or self._advisor.tables != tables:
                self._advisor = Advisor(tables)
            others = [other for other in study.get_trials(deepcopy=False) if other.number != trial.number]
            points = self._advisor.suggest(1, *_history(others, search_space))
            # With no point left in a discrete space, Optuna draws one again.
            if not points:
                return {}
            proposal = dict(zip(search_space, map(float, points[0].values()), strict=True))
            text = json.dumps(proposal)
            for index, start in enumerate(range(0, len(text), _PIECE)):
                piece = text[start : start + _PIECE]
                study._storage.set_trial_system_attr(trial._trial_id, f"{_PROPOSAL}{index}", piece)
        return {name: search_space[name].to_external_repr(value) for name, value in proposal.items()}

    def sample_independent(
        self, study: Study, trial: FrozenTrial, param_name: str, param_distribution: BaseDistribution
    ) -> Any:
        """Draws any other parameter at random."""
        return self._random.sample_independent(study, trial, param_name, param_distribution)

    def reseed_rng(self) -> None:
        """Optuna calls this for each thread. Proposals differ as it is, since each knows of the last."""
        self._random.reseed_rng()

    def _tables(self, space: Space, aims: dict[str, str]) -> _settings.Tables:
        # By position, since Optuna allows names that a campaign does not.
        inputs = {f"x{index}": _input(distribution) for index, distribution in enumerate(space.values())}
        sampler = _settings.optimising(aims, []) | self._settings
        return _settings.tables(inputs, list(aims), {"seed": self._seed, "sampler": sampler})


def _input(distribution: BaseDistribution) -> dict[str, Any]:
    match distribution:
        case CategoricalDistribution(choices=choices):
            return {"values": [str(index) for index in range(len(choices))]}
        case FloatDistribution() | IntDistribution():
            scale = "log" if distribution.log else None
            return {
                "min": distribution.low,
                "max": distribution.high,
                "step": distribution.step,
                "scale": scale,
            }
    raise TypeError(f"the sampler cannot draw from {distribution}")


def _history(trials: list[FrozenTrial], space: Space) -> list[list[dict[str, Any]]]:
    """The trials that have ended, are running and were pruned, as far as they are in this space."""
    history: list[list[dict[str, Any]]] = [[], [], []]
    ended, running, pruned = history
    lists = {
        TrialState.COMPLETE: ended,
        TrialState.FAIL: ended,
        TrialState.RUNNING: running,
        TrialState.PRUNED: pruned,
    }
    for trial in trials:
        values = _proposal(trial) | {
            name: space[name].to_internal_repr(value)
            for name, value in trial.params.items()
            if space.get(name) == trial.distributions[name]
        }
        if trial.state not in lists or not values.keys() >= space.keys():
            continue
        run: dict[str, Any] = {
            f"x{index}": str(int(values[name])) if isinstance(of, CategoricalDistribution) else values[name]
            for index, (name, of) in enumerate(space.items())
        }
        # A pruned trial's last value is no result.
        if trial.state == TrialState.COMPLETE:
            run |= {f"value{index}": value for index, value in enumerate(trial.values)}
        lists[trial.state].append(run)
    return history


def _proposal(trial: FrozenTrial) -> dict[str, float]:
    """A trial has only the parameters that it has asked for so far, so this tells where it is going."""
    count = sum(key.startswith(_PROPOSAL) for key in trial.system_attrs)
    try:
        return dict(json.loads("".join(trial.system_attrs[f"{_PROPOSAL}{index}"] for index in range(count))))
    except ValueError:
        # There is none, or another process is still writing it.
        return {}
