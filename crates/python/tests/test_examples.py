"""The README's ten lines, the manual and the example notebook work as they are written."""

import ast
import inspect
import re
import subprocess
from pathlib import Path

import nbclient
import nbformat
from support import REPOSITORY, script

import emcee_hpc
from emcee_hpc import _native


def python_blocks(page):
    return re.findall(r"```python\n(.*?)```", (REPOSITORY / page).read_text(), re.DOTALL)


def test_the_readme_draws_a_surface_in_ten_lines():
    (source,) = python_blocks("README.md")
    # One more is `pip install`.
    assert len(source.splitlines()) < 10
    subprocess.run(script(source), check=True)
    assert Path("lift.png").read_bytes().startswith(b"\x89PNG")


def test_the_manuals_examples_run_from_the_top():
    subprocess.run(script("".join(python_blocks("docs/python.md"))), check=True)
    assert emcee_hpc.attach("wing.toml").status()["runs"]["done"] == 44


def test_the_notebook_runs_a_function_from_a_cell_and_shows_summaries_and_plots():
    notebook = nbformat.read(REPOSITORY / "config/wing.ipynb", 4)
    nbclient.NotebookClient(notebook, timeout=240, kernel_name="python3").execute()
    shown = [output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", [])]
    pages = [data["text/html"] for data in shown if "text/html" in data]
    assert '<progress value="24" max="24">' in pages[0]
    assert sum("<table>" in page and "data:image/png" in page for page in pages) == 2
    assert sum("image/png" in data for data in shown) == 1


def test_the_stubs_have_the_extensions_methods_and_arguments():
    stubs = ast.parse(Path(_native.__file__).with_name("_native.pyi").read_text())
    declared = {
        (kind.name, method.name): [argument.arg for argument in method.args.args]
        for kind in stubs.body
        if isinstance(kind, ast.ClassDef)
        for method in kind.body
        if isinstance(method, ast.FunctionDef) and method.name != "__new__"
    }
    assert declared == {
        (kind, name): list(inspect.signature(method).parameters)
        for kind, members in inspect.getmembers(_native, inspect.isclass)
        for name, method in vars(members).items()
        if not name.startswith("__")
    }


def test_numpy_is_the_only_requirement():
    source = """
        import sys
        import numpy
        before = set(sys.modules)
        from emcee_hpc import *
        assert {name.split(".")[0] for name in set(sys.modules) - before} - sys.stdlib_module_names <= {"emcee_hpc", "numpy"}
    """
    subprocess.run(script(source), check=True)
