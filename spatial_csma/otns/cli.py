"""`spatial-csma-otns`"""

import os
import signal
import sys
from collections.abc import Sequence

from air_interface.errors import InputError, RunError
from air_interface.wording import one_line
from spatial_csma.otns.flags import parse_flags


def main(arguments: Sequence[str] | None = None) -> int:
    """The exit code is 1 if the run failed, 2 for bad input, and 0 after a signal, as in OTNS."""
    signals: list[int] = []

    def take(caught: int, _frame: object) -> None:
        if caught == signal.SIGINT and caught in signals:  # a paused live page holds the run
            raise KeyboardInterrupt
        signals.append(caught)

    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT):
        signal.signal(number, take)
    signal.signal(signal.SIGALRM, lambda *_: None)
    try:
        flags = parse_flags(sys.argv[1:] if arguments is None else arguments)
        # A script reads our output as answers, so whatever else is printed goes to standard error.
        output = os.fdopen(os.dup(1), "w", encoding="utf-8", errors="backslashreplace")
        os.dup2(2, 1)

        from spatial_csma.otns.prompt import serve

        serve(flags, output, signals)
    except (InputError, RunError, KeyboardInterrupt) as error:
        print(f"error: {one_line(str(error) or 'stopped by a second Ctrl-C')}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    return 0
