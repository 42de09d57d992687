"""Ctrl-C, SIGTERM and SIGHUP, as requests to stop that the program honours at a safe moment."""

import contextlib
import signal
import sys
import threading
from collections.abc import Callable, Iterator

from node_agent.agent.watchdog import describe_call

_SIGNAL_NAMES = {signal.SIGINT: "Ctrl-C", signal.SIGTERM: "SIGTERM", signal.SIGHUP: "SIGHUP"}


def stopped_by(number: int) -> str:
    return f"stopped by {_SIGNAL_NAMES[signal.Signals(number)]}"


@contextlib.contextmanager
def catching_signals(on_signal: Callable[[int], None]) -> Iterator[None]:
    """Turn the signals that ask a program to end into calls. Ignored ones stay ignored."""
    previous = {}
    if threading.current_thread() is threading.main_thread():
        for number in _SIGNAL_NAMES:
            handler = signal.getsignal(number)
            # A shell ignores SIGINT for its background jobs, yet `kill -INT` should stop a run.
            if handler is not None and (handler is not signal.SIG_IGN or number == signal.SIGINT):
                previous[number] = signal.signal(number, lambda caught, _frame: on_signal(caught))
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)


def ending_on_signals(caught: list[int] | None = None) -> contextlib.AbstractContextManager[None]:
    """Raise Interrupted on these signals, for work that may be dropped at any moment."""

    def interrupt(number: int) -> None:
        if caught is not None:
            caught.append(number)
        stall = describe_call(sys._getframe(2))  # the frame that the signal interrupted
        raise Interrupted(stopped_by(number) + (f"; {stall}" if stall else ""))

    return catching_signals(interrupt)


def cause_of(error: BaseException) -> str:
    return str(error) or stopped_by(signal.SIGINT)


class Interrupted(KeyboardInterrupt):
    """Not an Exception, so that it cannot pass for a policy's mistake."""
