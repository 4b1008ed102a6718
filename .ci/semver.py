"""Checks with cargo-semver-checks that code written against the last release still compiles.

That tool takes an item that has moved to another crate for a lost one, even if it is re-exported. So each
released crate is split by where its items now live, and each part is compared with that crate.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

RELEASE, VERSION = "e90ac1a", "0.1.0"
REPOSITORY = Path(__file__).resolve().parent.parent
TARGET = Path(os.environ.get("CARGO_TARGET_DIR", REPOSITORY / "target"))
# Only rustdoc may see the variable, or cargo would build the dependencies again.
RUSTDOC = """#!/bin/sh
RUSTC_BOOTSTRAP=1 exec rustdoc "$@" -Z unstable-options --output-format json --cap-lints allow \
    --document-private-items --document-hidden-items
"""
# The release's macros are built anew, and run once, so optimising them would waste minutes.
UNOPTIMISED = [f'--config=profile.dev.package."*".{setting}' for setting in ["opt-level=0", "debug=false"]]

Crate = dict[str, Any]


def describe(workspace: Path, rustdoc: Path, *options: str) -> dict[str, Crate]:
    """Rustdoc's JSON for each library of a workspace, by name."""
    for stale in TARGET.glob("doc/emcee_*.json"):
        stale.unlink()
    command = ["cargo", "doc", "--quiet", "--workspace", "--lib", "--no-deps", "--target-dir", str(TARGET)]
    command += options
    subprocess.run(command, cwd=workspace, env=os.environ | {"RUSTDOC": str(rustdoc)}, check=True)
    return {path.stem: json.loads(path.read_text()) for path in TARGET.glob("doc/emcee_*.json")}


def root(crate: Crate) -> dict[str, Any]:
    module: dict[str, Any] = crate["index"][str(crate["root"])]
    return module


def exports(crate: Crate) -> dict[int, tuple[str, str]]:
    """For each `pub use` at a crate's root, the name that it gives and the crate that defines the item."""
    found = {}
    for item in root(crate)["inner"]["module"]["items"]:
        if use := crate["index"][str(item)]["inner"].get("use"):
            path = crate["paths"].get(str(use["id"]), {"path": [root(crate)["name"]]})["path"]
            found[item] = (use["name"], path[0])
    return found


def split(released: Crate, current: Crate) -> dict[str, Crate]:
    """The released crate in parts, each under the name of the crate that now defines its items."""
    name, homes = root(released)["name"], dict(exports(current).values())
    moved = {}
    for item, (export, home) in exports(released).items():
        if export not in homes and home != name:
            sys.exit(f"{name} no longer re-exports {export}")
        if homes.get(export, home) != home:
            moved[item] = homes[export]
    parts = {}
    for home in {name, *moved.values()}:
        part = json.loads(json.dumps(released))
        module = root(part)["inner"]["module"]
        module["items"] = [item for item in module["items"] if moved.get(item, name) == home]
        root(part)["name"] = home
        parts[home] = part
    return parts


def is_compatible(released: Crate, current: Crate, scratch: Path) -> bool:
    command = ["cargo", "semver-checks", "--release-type", "minor"]
    for side, crate in [("baseline", released), ("current", current)]:
        (scratch / side).write_text(json.dumps(crate))
        command += [f"--{side}-rustdoc", str(scratch / side)]
    return subprocess.run(command, check=False).returncode == 0


def main(scratch: Path) -> bool:
    rustdoc = scratch / "rustdoc"
    rustdoc.write_text(RUSTDOC)
    rustdoc.chmod(0o755)
    archive = subprocess.run(["git", "archive", RELEASE], cwd=REPOSITORY, stdout=subprocess.PIPE, check=True)
    subprocess.run(["tar", "--extract"], input=archive.stdout, cwd=scratch, check=True)
    # Under the same version, cargo would take the release's crates and today's for each other.
    manifest = scratch / "Cargo.toml"
    manifest.write_text(manifest.read_text().replace(f'version = "{VERSION}"', 'version = "0.0.0"'))
    released, current = describe(scratch, rustdoc, *UNOPTIMISED), describe(REPOSITORY, rustdoc)
    verdicts = []
    for name, crate in sorted(released.items()):
        for home, part in split(crate, current[name]).items():
            print(f"{name}, in {home}:", file=sys.stderr, flush=True)
            verdicts.append(is_compatible(part, current[home], scratch))
    return bool(verdicts) and all(verdicts)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        sys.exit(0 if main(Path(folder)) else 1)
