"""emcee's sampler, through the example `ask_tell`, and its commands."""

import csv
import io
import subprocess
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


class Campaign:
    """Fits after each new result and ranks with the running points in mind, as a master does."""

    def __init__(self, file: Path, lines: list[str]) -> None:
        file.write_text("\n".join(lines))
        self.file = file
        self.rows: list[Array] = []
        pipe = subprocess.PIPE
        self.process = subprocess.Popen(["ask_tell", file], stdin=pipe, stdout=pipe, text=True)

    def send(self, word: str, numbers: Iterable[float] = ()) -> Array:
        assert self.process.stdin and self.process.stdout
        print(word, *numbers, file=self.process.stdin, flush=True)
        return np.array(self.process.stdout.readline().split(), float)

    def ask(self, count: int = 1) -> Array:
        """Their inputs, one point after another."""
        return self.send("ask", [count])

    def tell(self, x: Array, outputs: Array) -> None:
        self.rows.append(np.concatenate([x, outputs]))
        self.send("tell", self.rows[-1])

    def close(self) -> None:
        self.process.communicate()


def command(name: str, file: Path, header: list[str], rows: Array, *flags: str) -> list[dict[str, str]]:
    """The table that a command prints, given these results."""
    data = file.with_suffix(".csv")
    np.savetxt(data, rows, delimiter=",", header=",".join(header), comments="")
    words = ["emcee", name, str(file), "--data", str(data), *flags]
    printed = subprocess.run(words, check=True, capture_output=True, text=True).stdout
    return list(csv.DictReader(io.StringIO(printed)))
