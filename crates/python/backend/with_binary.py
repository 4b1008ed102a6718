"""maturin's build backend, with the `emcee` binary added to the package.

maturin packs an extension module or a binary, but not both. The binary is the master and the workers,
and is what an SSH pool copies to its hosts.
"""

import json
import os
import shutil
import subprocess
from pathlib import Path
from typing import Any

import maturin
from maturin import get_requires_for_build_wheel, prepare_metadata_for_build_wheel

__all__ = ["build_wheel", "get_requires_for_build_wheel", "prepare_metadata_for_build_wheel"]

_BINARY = Path("python/emcee_hpc/bin/emcee")

os.environ["MATURIN_NO_MISSING_BUILD_BACKEND_WARNING"] = "1"


def build_wheel(
    wheel_directory: str, config_settings: dict[str, Any] | None = None, metadata_directory: str | None = None
) -> str:
    """Builds the binary, and then the wheel."""
    if not shutil.which("cargo"):
        raise SystemExit("building emcee_hpc needs Rust; see https://rustup.rs")
    # With both packages, the dependencies get the features with which maturin will want them.
    packages = ["--package", "emcee-cli", "--package", "emcee-python"]
    command = ["cargo", "build", "--release", "--locked", *packages, "--bin", "emcee"]
    built = subprocess.check_output([*command, "--message-format", "json-render-diagnostics"])
    (executable,) = filter(None, (json.loads(line).get("executable") for line in built.splitlines()))
    _BINARY.parent.mkdir(exist_ok=True)
    shutil.copy(executable, _BINARY)
    try:
        return str(maturin.build_wheel(wheel_directory, config_settings, metadata_directory))
    finally:
        shutil.rmtree(_BINARY.parent)
