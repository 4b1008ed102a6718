"""Functions from scripts and cells work in another process, and a change to one is noticed."""

import subprocess
import sys
import textwrap
import threading

import numpy as np
import pytest

from emcee_hpc import _returned
from emcee_hpc._digest import digest
from emcee_hpc._pickling import dumps

CELL = """
    import functools, xml.dom.minidom
    from math import sqrt

    TABLE, unused = {"a": [1, 2]}, (line for line in [])

    @functools.lru_cache
    def factorial(n):
        return n * factorial(n - 1) if n else 1

    def counter():
        count = 0
        def add(n):
            nonlocal count
            count += 1
            return add(n - 1) if n else count
        return add, lambda: count

    add, read = counter()

    def solve(x, offset=10, *, scale=2):
        add(2)
        root = xml.dom.minidom.parseString("<wing/>").firstChild.tagName
        return sqrt(x) * scale + offset, [factorial(n + 2) for n in TABLE["a"]], read(), root
"""
WITH_A_CLASS = """
    from dataclasses import dataclass

    @dataclass
    class Wing:
        span: float

    solve = lambda x: Wing(x).span
"""


def defined(source):
    namespace = {"__name__": "__main__"}
    exec(textwrap.dedent(source), namespace)  # noqa: S102
    return namespace["solve"]


def elsewhere(function):
    command = [sys.executable, "-c", "import pickle, sys; print(pickle.load(sys.stdin.buffer)(9))"]
    return subprocess.check_output(command, input=dumps(function)[0]).decode().strip()


def test_globals_closures_defaults_and_submodules_go_with_it():
    assert elsewhere(defined(CELL)) == "(16.0, [6, 24], 3, 'wing')"


def test_a_class_takes_cloudpickle(monkeypatch):
    assert elsewhere(defined(WITH_A_CLASS)) == "9"
    monkeypatch.setitem(sys.modules, "cloudpickle", None)
    with pytest.raises(ValueError, match="the class `Wing`.*pip install cloudpickle"):
        dumps(defined(WITH_A_CLASS))


def test_what_cannot_be_sent_is_named_and_so_is_a_shared_generator():
    lock, rng = threading.Lock(), np.random.default_rng(1)
    with pytest.raises(TypeError, match="cannot be sent to the workers.*lock"):
        dumps(lambda x: lock)
    assert "draws the same numbers" in dumps(lambda x: rng.normal(x))[1]
    assert dumps(lambda x: np.random.default_rng().normal(x))[1] is None


def test_a_digest_follows_code_and_data_but_not_layout():
    original = digest(defined(CELL))
    assert digest(defined("\n    # A comment.\n" + CELL.replace("line in []", "line in [1]"))) == original
    for old, new in [
        ("[1, 2]", "[1, 3]"),
        ("n - 1) if n else 1", "n - 1) if n else 2"),
        ("=10", "=11"),
        ("* scale", "/ scale"),
    ]:
        assert digest(defined(CELL.replace(old, new))) != original


@pytest.mark.parametrize(
    ("returned", "words"),
    [
        (None, "must return a dict"),
        ((1, 2), "must return a dict"),
        ({"Y": 1}, r"it returned \['Y'\]"),
        ({"y": [1, 2]}, "has 2 values"),
        ({"y": np.complex128(1j)}, "complex"),
        ({"cp": [1, 2, 3]}, "must be a pair"),
    ],
)
def test_a_wrong_return_value_is_named(returned, words):
    with pytest.raises((TypeError, ValueError), match=words):
        _returned.read(returned, {"y": "scalar", "cp": "curve"})
