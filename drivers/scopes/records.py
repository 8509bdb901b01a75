"""Taking one record and reading it out, in any dialect."""

import time
from collections.abc import Callable

import numpy as np

from drivers import progress
from drivers.messages import Message
from drivers.scopes.dialect import Dialect, Preamble

_POLL = 0.01  # seconds between questions about the trigger
_MOST_POINTS = 100_000_000  # more than any depth that is asked for
_STEPS = (5, 2, 1)  # of a time base, in each decade
_TIMEBASES = [step * decade for decade in (1e-2, 1e-3, 1e-4) for step in _STEPS]  # seconds
_SLACK = 1.001  # so that rounding does not rule out an exact fit


def take_record(scope: Dialect) -> Preamble:
    """A stop proves a new record only if the oscilloscope was seen running before it."""
    progress.report(Message("Taking a record"))
    scope.link.send(*scope.run_commands)
    _wait(scope, until_stopped=False)
    scope.link.send(*scope.single_commands)
    _wait(scope, until_stopped=True)
    preamble = scope.preamble()
    if not (
        0 < preamble.points <= _MOST_POINTS and min(preamble.rate, preamble.volts_per_code) > 0
    ):
        raise ValueError("an impossible preamble")
    return preamble


def _wait(scope: Dialect, until_stopped: bool) -> None:
    deadline = time.monotonic() + scope.link.timeout
    while ((state := scope.state()) == "stopped") != until_stopped:
        if time.monotonic() > deadline:
            raise scope.link.fault(
                Message("took no record; check that the signal reaches the channel")
            )
        if state == "waiting":
            scope.link.send(*scope.force_commands)
        time.sleep(_POLL)


def choose_timing(scope: Dialect, seconds: float, least_rate: float) -> Preamble:
    """The longest record, up to about `seconds`, that is sampled fast enough.

    Only a record shows the true rate: it depends on the model, its options and its mode.
    """
    scope.set_depth(seconds * least_rate)
    # A screen of 12 or 14 divisions is let run over, rather than be cut to half.
    slowest, rate = seconds / 10, 0.0
    for timebase in _TIMEBASES:
        if timebase <= slowest * _SLACK:
            scope.set_timebase(timebase)
            preamble = take_record(scope)
            rate = preamble.rate
            if rate * _SLACK >= least_rate:
                return preamble
            slowest = preamble.points / least_rate / scope.divisions
    raise scope.link.fault(
        Message(
            "sampled at only {rate:.3g} MS/s; choose a deeper memory on its panel", rate=rate / 1e6
        )
    )


def read_record(scope: Dialect, preamble: Preamble, check: Callable[[], None]) -> np.ndarray:
    """All the codes. `check` is called as they come, and may raise to give up."""
    codes = np.empty(preamble.points, preamble.dtype)
    done = 0

    def arrived(size: int) -> None:
        check()
        progress.report(Message("Reading the record"), (done + size / codes.itemsize) / len(codes))

    while done < len(codes):
        arrived(0)
        count = min(scope.page or len(codes), len(codes) - done)
        request = done, count, count * codes.itemsize, arrived
        # A Rigol that is not yet ready sends an empty block, so it is asked once more.
        page = np.frombuffer(scope.read_page(*request) or scope.read_page(*request), codes.dtype)
        if len(page) < count and not (len(page) and scope.pages_may_be_short):
            raise scope.link.fault(
                Message(
                    "sent a short page, {got:,} of {count:,} points; leave its panel alone while "
                    "it is read, and update its firmware",
                    got=len(page),
                    count=count,
                )
            )
        codes[done : done + len(page)] = page
        done += len(page)
    return codes
