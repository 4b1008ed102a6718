"""A surface gives the command line's numbers, takes points in any usual form, and refuses bad ones."""

import multiprocessing
import pickle
import sys
import threading
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import QUICK, emcee, read_csv, wing_results

import emcee_hpc
from emcee_hpc import EmceeWarning

POINT = {"mach": 1.0, "flaps": "up", "reynolds": 1e5}


@pytest.fixture
def surface(wing):
    return emcee_hpc.load(wing.surface)


def plane(**settings):
    a, b = np.random.default_rng(1).random((2, 20))
    data = {"a": a, "b": b, "y": np.sin(4 * a) + b}
    return emcee_hpc.fit(data, inputs={"a": (0, 1), "b": (0, 1)}, outputs="y", **settings)


@pytest.mark.parametrize("output", ["lift", "drag", "cp", "heat"])
def test_predictions_and_gradients_are_the_command_lines(wing, surface, output):
    printed = emcee("predict", wing.surface, "--at", wing.points, "--output", output, "--gradient")
    predicted = surface.predict(read_csv(wing.points), output, gradient=True)
    assert list(predicted) == [name for name in printed if name not in [*POINT, "at"]]
    for name, numbers in predicted.items():
        assert numbers.shape == {"cp": (5, 9), "heat": (5, 2, 3)}.get(output, (5,))
        assert_array_equal(numbers.ravel(), printed[name])
    if "at" in printed:
        assert_array_equal(np.tile(surface.positions(output).ravel(), 5), printed["at"])
    assert_allclose(surface.mean(read_csv(wing.points))[output], predicted[f"{output}_mean"], rtol=1e-12)


@pytest.mark.parametrize("flags", [[], ["--pointwise"]])
def test_sobol_indices_are_the_command_lines(wing, surface, flags):
    printed, found = emcee("sensitivity", wing.surface, *flags), surface.sensitivity(pointwise=bool(flags))
    assert list(found) == list(printed)
    assert list(zip(found["output"], found["input"])) == list(zip(printed["output"], printed["input"]))
    for column in ["first_order", "total"]:
        assert_allclose(found[column], printed[column], atol=5.1e-5)


def test_errors_and_grids_are_the_command_lines(wing, surface):
    printed = emcee("validate", wing.surface, "--folds", 3)
    pd.testing.assert_frame_equal(pd.DataFrame(surface.validate(folds=3)), printed, rtol=1e-3)
    printed = emcee("predict", wing.surface, "--grid", 3, "--output", "lift")
    pd.testing.assert_frame_equal(pd.DataFrame(surface.grid(3)), printed[list(POINT)], check_exact=True)


def test_a_fit_is_the_command_lines(wing, surface):
    inputs = {"mach": (0.2, 2), "flaps": ["up", "down"], "reynolds": {"min": 1e4, "max": 1e6, "scale": "log"}}
    curve = {"kind": "curve", "grid": np.linspace(0, 1, 9)}
    outputs = {"lift": {}, "drag": {"scale": "log"}, "cp": curve, "heat": {"kind": "field"}}
    path = wing.surface.with_name("runs.jsonl")
    for data in [path, pd.read_json(path, lines=True, precise_float=True)]:
        fitted = emcee_hpc.fit(data, inputs=inputs, outputs=outputs, sampler=QUICK)
        np.testing.assert_equal(fitted.predict(POINT), surface.predict(POINT))


def test_a_fit_warns_of_what_it_leaves_out():
    x = np.linspace(0, 1, 30)
    y = np.where(x == x[3], np.nan, np.where(x == x[20], 1e30, x))
    with pytest.warns(EmceeWarning) as caught:
        fitted = emcee_hpc.fit({"x": x, "y": y}, inputs={"x": (0, 1)}, outputs="y", sampler=QUICK)
    assert len(fitted.results()["y"]) == 28
    assert len(caught) == 2 and "y = 1e30" in str(caught[1].message) and caught[1].filename == __file__


def test_every_form_of_points_gives_the_same(surface):
    frame = wing_results(4, seed=3)
    rows, expected = frame[list(POINT)], surface.predict(frame, "lift")["lift_mean"]
    assert_allclose(expected, frame["lift"], atol=0.02)
    for points in [
        rows.to_dict("list"),
        rows.to_dict("records"),
        rows.to_numpy(),
        rows.to_numpy().tolist(),
        rows.iloc[:, ::-1].to_records(),
        rows.astype({"flaps": "category"}),
    ]:
        assert_array_equal(surface.predict(points, "lift")["lift_mean"], expected)
    assert_allclose(surface.mean(rows.iloc[1, ::-1])["lift"], expected[1:2])
    assert surface.predict(rows[:0], gradient=True)["d_heat_d_mach"].shape == (0, 2, 3)
    mesh = {"mach": np.linspace(1, 2, 4)[:, None], "reynolds": [1e4, 1e5, 1e6], "flaps": "up"}
    assert surface.predict(mesh)["cp_sd"].shape == (4, 3, 9)
    assert_allclose(surface.mean(mesh)["lift"][0, 1], surface.mean(POINT)["lift"][0])


@pytest.mark.parametrize(
    ("points", "words"),
    [
        ({"mach": 1, "flaps": "up"}, "lack the input 'reynolds'"),
        (POINT | {"mach": [1, np.nan]}, "`mach` is NaN at index 1"),
        (POINT | {"mach": None}, "`mach` is NaN"),
        (POINT | {"mach": np.inf}, "`mach` is inf"),
        (POINT | {"mach": 1j}, "`mach` takes real numbers"),
        (POINT | {"mach": "fast"}, "`mach` takes real numbers"),
        (POINT | {"mach": np.ma.masked_equal([1, 2], 2)}, "masked"),
        (POINT | {"reynolds": 0}, "log scale"),
        (POINT | {"flaps": 1}, "`flaps` takes one of"),
        (POINT | {"mach": [1, 2], "reynolds": [1e4, 1e5, 1e6]}, "shapes do not go together"),
        (np.ones((3, 2)), "needs the columns mach, flaps, reynolds"),
        (None, "needs the columns"),
    ],
)
def test_bad_points_are_named(surface, points, words):
    with pytest.raises(ValueError, match=words):
        surface.predict(points)


def test_bad_questions_are_named(surface):
    many = POINT | {"mach": np.linspace(1, 2, 5001)}
    for ask, words in [
        (lambda: surface.predict(POINT, "lfit"), "no output 'lfit'"),
        (lambda: surface.draw(many), "at most 5000 points"),
        (lambda: surface.draw(POINT, -1), "`count` must be 1 or more"),
        (lambda: surface.covariance(POINT, "cp"), "takes a scalar output"),
        (lambda: surface.covariance(POINT), "name one of the outputs"),
        (lambda: surface.validate(folds=1), "`folds` must be 2 or more"),
        (lambda: surface.validate(models="magic"), "no model `magic`"),
        (lambda: surface.sensitivity("lift", pointwise=True), "takes a curve or a field"),
        (lambda: surface.grid(10**5), "the grid would have"),
        (lambda: surface.plot("lift", "flaps"), "numeric inputs"),
        (lambda: plane(sampler={"model": "mart"}).gradient([0.5, 0.5]), "no gradient"),
        (lambda: plane(sampler={"modle": "gp"}), "did you mean `model`"),
    ]:
        with pytest.raises(ValueError, match=words):
            ask()
    with pytest.raises(MemoryError):
        surface.draw(POINT, 10**17)


def test_extrapolation_is_never_silent(surface):
    with pytest.warns(EmceeWarning, match="at 1 of the 2 points.*mach = 3"):
        surface.predict(POINT | {"mach": [1, 3]})


def test_bad_files_are_named_and_spared(wing, surface):
    Path("cut.surface").write_bytes(wing.surface.read_bytes()[:500])
    Path("notes.txt").write_text("mine")
    with pytest.raises(FileNotFoundError, match="none.surface"):
        emcee_hpc.load("none.surface")
    with pytest.raises(ValueError, match="cut.surface is cut off"):
        emcee_hpc.load("cut.surface")
    with pytest.raises(ValueError, match="notes.txt is not a surface file"):
        emcee_hpc.load("notes.txt")
    with pytest.raises(FileExistsError):
        surface.save("notes.txt")
    assert Path("notes.txt").read_text() == "mine"


def test_draws_have_the_surfaces_moments_and_are_joint(surface):
    points, count = POINT | {"mach": [0.3, 0.3001, 1.9]}, 4000
    draws, predicted = surface.draw(points, count, seed=1), surface.predict(points)
    for name, values in draws.items():
        sd = predicted[f"{name}_sd"]
        assert np.all(abs(values.mean(axis=0) - predicted[f"{name}_mean"]) <= 0.1 * sd + 1e-12)
        assert_allclose(values.std(axis=0), sd, rtol=0.1, atol=1e-12)
        assert np.corrcoef(values.reshape(count, 3, -1)[:, :2, -1].T)[0, 1] > 0.9
    covariance = surface.covariance(points, "lift")
    assert_allclose(np.cov(draws["lift"].T), covariance, atol=0.1 * covariance.max())
    assert_array_equal(surface.draw(points, count, "drag", seed=1)["drag"], draws["drag"])
    assert np.all(surface.draw(points)["lift"] != surface.draw(points)["lift"])


def test_pickles_and_saved_copies_predict_the_same(wing, surface):
    surface.save("copy.surface")
    for copy in [pickle.loads(pickle.dumps(surface)), emcee_hpc.load("copy.surface")]:
        np.testing.assert_equal(copy.predict(POINT), surface.predict(POINT))
    assert len(emcee("predict", "copy.surface", "--at", wing.points)) == 5


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_process_does_not_wait_for_its_parents_threads():
    surface, points = plane(), np.random.default_rng(2).random((2000, 2))
    batches = [points[:1], points]
    expected = [surface.predict(batch) for batch in batches]
    with multiprocessing.get_context("fork").Pool(1) as pool:
        np.testing.assert_equal(pool.map_async(surface.predict, batches).get(120), expected)


@pytest.mark.parametrize("count", [50, 5000])
def test_other_threads_run_during_a_prediction(count):
    surface, points = plane(sampler=QUICK), np.random.default_rng(2).random((count, 2)).tobytes()
    ran, gate, interval = [], threading.Lock(), sys.getswitchinterval()
    gate.acquire()
    other = threading.Thread(target=lambda: ran.append(gate.acquire()))
    # Now no thread gets the GIL unless the one that has it lets go.
    sys.setswitchinterval(1000)
    try:
        other.start()
        gate.release()
        assert any(surface._native.predict(points, [0]) and ran for _ in range(10_000))
    finally:
        sys.setswitchinterval(interval)


def test_each_kind_of_output_is_drawn_as_it_is_predicted(surface):
    (axes,) = surface.plot("lift", "mach", at=POINT).axes
    mach, drawn = axes.lines[0].get_data()
    assert_allclose(drawn, surface.mean(POINT | {"mach": mach})["lift"])
    (axes,) = surface.plot("cp", at=POINT).axes
    assert_allclose(axes.lines[0].get_data(), [surface.positions("cp"), surface.mean(POINT)["cp"][0]])
    heat = surface.plot("heat", at=POINT).axes[0].images[0].get_array()
    assert_allclose(heat, surface.mean(POINT)["heat"][0])
    axes = surface.plot("drag", at={"flaps": "up"}).axes[0]
    assert (axes.get_title(), axes.get_xlabel(), axes.get_yscale()) == ("drag (N)", "mach", "log")
    mach, reynolds = np.moveaxis(axes.collections[0].get_coordinates(), -1, 0)
    assert_allclose(
        axes.collections[0].get_array(), surface.mean(POINT | {"mach": mach, "reynolds": reynolds})["drag"]
    )


def test_a_mixture_is_drawn_only_where_it_is_feasible():
    parts = np.random.default_rng(1).dirichlet(np.ones(3), 20)
    data = dict(zip("abc", parts.T)) | {"y": parts @ [1, 2, 4]}
    inputs = dict.fromkeys("abc", (0, 1))
    alloy = emcee_hpc.fit(data, inputs=inputs, outputs="y", constraints=["a + b + c == 1"], sampler=QUICK)
    drawn = alloy.plot().axes[0].collections[0].get_array()
    assert drawn.mask.mean() == pytest.approx(0.5, abs=0.03)
    assert (drawn.min(), drawn.max()) == pytest.approx((1, 4), abs=0.1)


def test_a_summary_has_the_errors_and_a_plot_and_a_report_stands_alone(surface):
    summary = surface._repr_html_()
    assert all(words in summary for words in ["40 results", "drag (N)", "2 × 3", "RMSE", "image/png"])
    surface.report("wing.html")
    assert 'id="report-data"' in Path("wing.html").read_text()


def test_a_surface_of_several_fidelities_answers_for_the_top_one_unless_it_is_told_another():
    x, cells = np.r_[np.linspace(0, 1, 15), np.linspace(0, 1, 6)], np.repeat([8, 64], [15, 6])
    data = {"x": x, "cells": cells, "y": np.sin(5 * x) + 8 / cells}
    inputs = {"x": (0, 1), "cells": {"values": [8, 64], "fidelity": True}}
    surface = emcee_hpc.fit(data, inputs=inputs, outputs="y", sampler=QUICK)
    assert surface.mean({"x": 0.5})["y"] == pytest.approx(np.sin(2.5) + 0.125, abs=0.02)
    assert surface.mean({"x": 0.5, "cells": 8})["y"] == pytest.approx(np.sin(2.5) + 1, abs=0.02)
    assert list(surface.gradient({"x": 0.5})) == ["d_y_d_x"]
    with pytest.raises(ValueError, match="`cells` is 16"):
        surface.mean({"x": 0.5, "cells": 16})
    with pytest.raises(ValueError, match="lacks the inputs"):
        emcee_hpc.fit({"x": x, "y": x}, inputs=inputs, outputs="y")
