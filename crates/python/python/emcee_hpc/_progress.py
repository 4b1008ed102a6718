"""Shows how a campaign is going: in a notebook, on a terminal or in a log."""

import html
import shutil
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import timedelta
from typing import TYPE_CHECKING, Any

from ._native import CampaignError

if TYPE_CHECKING:
    from ._campaign import Campaign

Status = dict[str, Any]

_POLL = 0.02
_REDRAW = 0.5
_LONGEST_SILENCE_IN_A_LOG = 600.0


def headline(status: Status) -> str:
    runs, budget, left = status["runs"], status["budget"], status["seconds_left"]
    parts = [f"{runs['done']} of {budget} runs done" if budget else f"{runs['done']} runs done"]
    parts += [f"{runs[state]} {state}" for state in ("running", "failed") if runs[state]]
    if status["phase"] != "running":
        parts.append(status["phase"])
    elif not status["workers"]:
        parts.append("waiting for workers")
    elif left is not None:
        parts.append(f"about {timedelta(seconds=round(left))} left")
    return f"{status['name']}: {', '.join(parts)}"


def failure(status: Status) -> str | None:
    last = status["last_failure"]
    return last and f"run {last['run']}: {last['error']}"


def troubles(status: Status) -> list[str]:
    """Whatever holds the campaign up."""
    of_pools = [pool["problem"] for pool in status["pools"]]
    of_fit = (status["last_fit"] or {}).get("error")
    return [text for text in [*of_pools, of_fit, status["stall"], status["storage_error"]] if text]


def bar(status: Status) -> str:
    gauge = f'<progress value="{status["runs"]["done"]}" max="{status["budget"]}"></progress> '
    return (gauge if status["budget"] else "") + html.escape(headline(status))


class Progress:
    def __init__(self, campaign: "Campaign", is_shown: bool) -> None:
        self.is_shown = is_shown
        self._campaign = campaign
        self._said: set[str] = set()
        self._has_link = self._has_failure = False
        self._started = self._next_line = time.monotonic()
        shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
        self._is_notebook = hasattr(shell, "kernel")
        self._display: Any = None

    def follow(self, goes_on: Callable[[], bool]) -> None:
        due = 0.0
        while goes_on():
            if self.is_shown and time.monotonic() > due and self._campaign.is_running:
                # A master that is starting or ending may not answer.
                with suppress(CampaignError):
                    self._update()
                due = time.monotonic() + _REDRAW
            time.sleep(_POLL)

    def close(self) -> Status | None:
        """Shows and gives the last status, if there is one to be had."""
        try:
            status = self._campaign.status()
        except (CampaignError, ValueError):
            return None
        if self.is_shown:
            self._draw(status, is_last=True)
        return status

    def _update(self) -> None:
        if not self._has_link:
            self._say(f"dashboard: {self._campaign.dashboard()}")
            self._has_link = True
        status = self._campaign.status()
        if status["last_failure"] and not self._has_failure:
            self._say(f"failed: {failure(status)}")
            self._has_failure = True
        for trouble in troubles(status):
            self._say(f"warning: {trouble}")
        self._draw(status, is_last=False)

    def _say(self, line: str) -> None:
        if line not in self._said:
            self._said.add(line)
            erase = "\r\x1b[K" if sys.stderr.isatty() and not self._is_notebook else ""
            print(erase + line, file=sys.stderr, flush=True)

    def _draw(self, status: Status, is_last: bool) -> None:
        line, now = headline(status), time.monotonic()
        if self._is_notebook:
            bundle = {"text/plain": line, "text/html": bar(status)}
            if self._display:
                self._display.update(bundle, raw=True)
            else:
                self._display = sys.modules["IPython.display"].display(bundle, raw=True, display_id=True)
        elif sys.stderr.isatty():
            line = line[: shutil.get_terminal_size().columns - 1]
            print(f"\r\x1b[K{line}", end="\n" if is_last else "", file=sys.stderr, flush=True)
        elif is_last or now >= self._next_line:
            print(line, file=sys.stderr, flush=True)
            self._next_line = now + min(2 + now - self._started, _LONGEST_SILENCE_IN_A_LOG)
