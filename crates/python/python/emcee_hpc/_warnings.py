"""What the command line says on standard error, as Python's warnings."""

import os
import sys
import warnings
from types import FrameType


class EmceeWarning(UserWarning):
    """Something that you should know before you trust a number."""


def warn(*messages: str | None) -> None:
    """Warns of each that is not empty, at the line that called into this package."""
    for message in filter(None, messages):
        frame: FrameType | None = sys._getframe()
        level = 1
        while frame and os.path.dirname(frame.f_code.co_filename) == os.path.dirname(__file__):
            frame, level = frame.f_back, level + 1
        warnings.warn(message, EmceeWarning, stacklevel=level)
