"""The generator keeps to the gest standard, and drives libEnsemble."""

import pickle
import subprocess

import numpy as np
import pytest
from gest_api.vocs import VOCS
from support import QUICK, script

from emcee_hpc.gest import Generator

ENSEMBLE = """
    import numpy as np
    from gest_api.vocs import VOCS
    from libensemble import Ensemble
    from libensemble.alloc_funcs.start_only_persistent import only_persistent_gens
    from libensemble.specs import AllocSpecs, ExitCriteria, GenSpecs, LibeSpecs, SimSpecs

    import emcee_hpc

    def bowl(point):
        return {"f": (point["x"] - 0.3) ** 2 + (point["y"] + point["shift"]) ** 2}

    vocs = VOCS(variables={"x": [-2, 2], "y": [-2, 2]}, objectives={"f": "MINIMIZE"}, constants={"shift": 1.0})
    generator = emcee_hpc.gest.Generator(vocs, sampler={"model": "kriging", "initial_runs": 9})
    ensemble = Ensemble(
        libE_specs=LibeSpecs(nworkers=3, comms="local"),
        gen_specs=GenSpecs(generator=generator, vocs=vocs, initial_batch_size=3),
        sim_specs=SimSpecs(simulator=bowl, vocs=vocs),
        alloc_specs=AllocSpecs(alloc_f=only_persistent_gens, user={"async_return": True}),
        exit_criteria=ExitCriteria(sim_max=24),
    )
    history = ensemble.run()[0]
    np.save("values.npy", history["f"][history["sim_ended"]])
"""


def test_it_drives_libensemble_to_a_minimum():
    subprocess.run(script(ENSEMBLE), check=True, timeout=240)
    values = np.load("values.npy")
    # So many random points come that near once in 200 tries.
    assert len(values) >= 24 and values.min() < 1e-3


def test_it_explores_mixed_variables_and_takes_failed_and_foreign_results():
    variables = {"x": [0, 1], "cells": {8, 16, 32}, "mesh": {"coarse", "fine"}}
    generator = Generator(VOCS(variables=variables, objectives={"f": "EXPLORE"}), sampler=QUICK)
    points = generator.suggest(31) + generator.suggest()
    assert len({point["_id"] for point in points}) == len({point["x"] for point in points}) == 32
    assert {(point["cells"], point["mesh"]) for point in points} <= {
        (cells, mesh) for cells in variables["cells"] for mesh in variables["mesh"]
    }
    results = [point | {"f": point["x"] ** 2 + (point["mesh"] == "fine")} for point in points]
    foreign = {"x": np.float32(0.5), "cells": np.int64(8), "mesh": "fine", "f": np.nan}
    for bad, words in [({"_id": 99}, "no point with the `_id` 99"), ({"x": np.nan}, "`x` is nan")]:
        with pytest.raises(ValueError, match=words):
            generator.ingest([results[0], results[1] | bad])
    generator.ingest([*results, foreign])

    copy = pickle.loads(pickle.dumps(generator))
    assert len(copy.suggest(3)) == 3 and len(copy.surface().results()["f"]) == 32
    assert copy.surface().mean([foreign])["f"] == pytest.approx(1.25, abs=0.01)


def test_it_refuses_what_it_cannot_do():
    generator = Generator(VOCS(variables={"n": {1, 2, 3}}, objectives={"f": "EXPLORE"}))
    with pytest.raises(ValueError, match="only 3 have yet to be run"):
        generator.suggest(4)
    assert sorted(point["n"] for point in generator.suggest(3)) == [1, 2, 3]
    for variable, objectives in [
        ("CONTEXTUAL", {"f": "EXPLORE"}),
        ([0, 1], {}),
        ([0, 1], {"f": "EXPLORE", "g": "MINIMIZE"}),
    ]:
        with pytest.raises(ValueError):
            Generator(VOCS(variables={"x": variable}, objectives=objectives))


def test_it_seeks_the_best_point_within_a_constraint():
    vocs = VOCS(variables={"x": [0, 1]}, objectives={"f": "MAXIMIZE"}, constraints={"g": ["LESS_THAN", 0.25]})
    generator, tried = Generator(vocs, sampler=QUICK | {"initial_runs": 5}), []
    for _ in range(6):
        results = [point | {"f": point["x"], "g": point["x"] ** 2} for point in generator.suggest(2)]
        generator.ingest(results)
        tried += results
    assert max(run["f"] for run in tried if run["g"] < 0.25) > 0.495
