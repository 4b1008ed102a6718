"""What the tests share. Each works in a folder of its own."""

import pytest
from support import WING, Files, emcee, wing_results


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    folder = tmp_path / "it's $a folder"
    folder.mkdir()
    monkeypatch.chdir(folder)


@pytest.fixture(scope="session")
def wing(tmp_path_factory):
    """A surface from the command line, with every kind of input and output, and some points."""
    folder = tmp_path_factory.mktemp("wing")
    files = Files(folder / "wing.surface", folder / "points.csv")
    (folder / "wing.toml").write_text(WING)
    wing_results(40, seed=1).to_json(folder / "runs.jsonl", orient="records", lines=True, double_precision=15)
    wing_results(5, seed=2)[["flaps", "mach", "reynolds"]].to_csv(files.points, index=False)
    emcee("fit", folder / "wing.toml", "--data", folder / "runs.jsonl", "--folds", 2)
    return files
