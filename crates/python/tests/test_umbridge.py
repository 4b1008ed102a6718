"""The real `umbridge` package as the client of `emcee serve`, and as the server of a campaign's model."""

import socket
import subprocess
from contextlib import contextmanager, suppress

import numpy as np
import pytest
import requests
import umbridge
from numpy.testing import assert_allclose, assert_array_equal
from support import QUICK, eventually, script, started

import emcee_hpc
from emcee_hpc.__main__ import BINARY

POINT, VECTORS, CONFIG = {"mach": 1.1, "flaps": "down", "reynolds": 2e5}, [[1.1, 2e5]], {"flaps": "down"}

MODEL = """
    import functools, sys
    import umbridge
    from aiohttp import web

    class Model(umbridge.Model):
        def get_input_sizes(self, config): return [1, 1]
        def get_output_sizes(self, config): return [2, 3]
        def supports_evaluate(self): return True
        def __call__(self, vectors, config):
            (a,), (b,) = vectors
            if a == 0.5:
                raise ArithmeticError
            return [[a - b, config["gas"]["gamma"] + config["is_fine"]], [a, 2 * a, 3 * a]]

    # Left to itself, it listens on every interface.
    web.run_app = functools.partial(web.run_app, host="127.0.0.1")
    umbridge.serve_models([Model("wing")], int(sys.argv[1]))
"""


@pytest.fixture(autouse=True)
def no_proxy(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")


@pytest.fixture(scope="module")
def url(wing):
    with started(BINARY, "serve", wing.surface, stdout=subprocess.PIPE) as server:
        yield server.stdout.readline().strip()


@contextmanager
def real_server():
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]

    def answers():
        with suppress(requests.ConnectionError):
            return umbridge.supported_models(f"http://127.0.0.1:{port}")

    with started(*script(MODEL), port):
        eventually(answers)
        yield f"http://127.0.0.1:{port}"


def test_the_real_client_gets_the_surfaces_means_and_derivatives(wing, url):
    model, expected = (
        umbridge.HTTPModel(url, "forward"),
        emcee_hpc.load(wing.surface).predict(POINT, gradient=True),
    )
    assert url.startswith("http://127.0.0.1:") and not model.supports_apply_hessian()
    assert (model.get_input_sizes(), model.get_output_sizes()) == ([2], [1, 1, 9, 6])
    for index, (name, means) in enumerate(zip(["lift", "drag", "cp", "heat"], model(VECTORS, CONFIG))):
        assert_array_equal(means, expected[f"{name}_mean"].ravel())
        jacobian = np.stack([expected[f"d_{name}_d_{of}"].ravel() for of in ["mach", "reynolds"]], axis=1)
        weights = np.arange(2.0, len(means) + 2)
        assert_allclose(model.gradient(index, 0, VECTORS, weights.tolist(), CONFIG), weights @ jacobian)
        assert_allclose(model.apply_jacobian(index, 0, VECTORS, [2, 3e4], CONFIG), jacobian @ [2, 3e4])


def test_bad_requests_get_the_protocols_errors(url):
    good = {"name": "forward", "input": VECTORS, "config": CONFIG, "inWrt": 0, "outWrt": 0, "sens": [1]}
    for route, change, kind in [
        ("Evaluate", {"name": "backward"}, "ModelNotFound"),
        ("Evaluate", {"input": [[1.1]]}, "InvalidInput"),
        ("Evaluate", {"input": [[1.1, -1]]}, "InvalidInput"),
        ("Evaluate", {"input": "text"}, "InvalidInput"),
        ("Evaluate", {"config": {}}, "InvalidInput"),
        ("Evaluate", {"config": CONFIG | {"mach": 2}}, "InvalidInput"),
        ("Gradient", {"outWrt": 4}, "InvalidInput"),
        ("Gradient", {"inWrt": 1}, "InvalidInput"),
        ("Gradient", {"sens": [1, 1]}, "InvalidInput"),
        ("ApplyJacobian", {"vec": [1]}, "InvalidInput"),
        ("ApplyHessian", {}, "UnsupportedFeature"),
    ]:
        reply = requests.post(f"{url}/{route}", json=good | change)
        assert (reply.status_code, reply.json()["error"]["type"]) == (400, kind), change


def test_it_takes_its_secret_as_a_prefix_or_a_token_and_nothing_else(url):
    server, secret = url.rsplit("/", 1)
    for path, token, status in [("", "", 401), ("/wrong", "wrong", 401), ("", secret, 200)]:
        reply = requests.get(f"{server}{path}/Info", headers={"Authorization": f"Bearer {token}".strip()})
        assert reply.status_code == status


def test_a_real_model_is_a_campaigns_simulator():
    inputs = {"a": [0, 0.5, 1], "is_fine": [True, False], "b": {"values": [2, 3]}}
    outputs = {"gap": {}, "gamma": {}, "cp": {"kind": "curve", "grid": [0, 0.1, 1]}}
    settings = {"inputs": inputs, "runs": 12, "workers": 2, "sampler": QUICK | {"final_fit": False}}
    with real_server() as url:
        simulator = {"umbridge": {"url": url, "config": {"gas": {"gamma": 1.5}}}, "retries": 0}
        with pytest.warns(emcee_hpc.EmceeWarning, match="4 of the runs failed.*answered 500"):
            runs = emcee_hpc.run(None, outputs=outputs, simulator=simulator, state="good", **settings).runs()
        simulator["failures_in_a_row"], inputs["a"] = 2, [0, 0.7, 1]
        with pytest.raises(
            emcee_hpc.CampaignError, match=r"sizes \[2, 3\], which do not fit the outputs gap"
        ):
            emcee_hpc.run(None, outputs=["gap"], simulator=simulator, state="misfit", **settings)
    runs = {name: column[runs["run_state"] == "done"] for name, column in runs.items()}
    assert len(runs["a"]) == 8
    assert_array_equal(runs["gap"], runs["a"] - runs["b"])
    assert_array_equal(runs["gamma"], 1.5 + runs["is_fine"])
    assert_array_equal(list(runs["cp"]), [([0, 0.1, 1], [a, 2 * a, 3 * a]) for a in runs["a"]])
