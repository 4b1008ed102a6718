"""The `emcee` command, whose binary is in this package."""

import os
import sys

BINARY = os.path.join(os.path.dirname(__file__), "bin", "emcee")


def main() -> None:
    """Becomes the binary."""
    os.execv(BINARY, ["emcee", *sys.argv[1:]])


if __name__ == "__main__":
    main()
