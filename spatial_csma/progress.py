"""Progress on standard error: rich's bar on a terminal or in a notebook, and lines in a log."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator

Update = Callable[[str, int], None]
"""Takes what is going on, and how many units are done."""

_LINE_EVERY_S = 5.0


@contextlib.contextmanager
def show_progress(total: int, unit: str, enabled: bool = True) -> Iterator[Update]:
    if not enabled:
        yield lambda _phase, _done: None
        return
    from rich import console, progress

    stderr = console.Console(stderr=True)
    is_log = not (stderr.is_terminal or stderr.is_jupyter)
    last_phase, next_line = "", 0.0

    def update(phase: str, done: int) -> None:
        nonlocal last_phase, next_line
        bar.update(task, description=phase, completed=done, refresh=True)
        if is_log and (phase != last_phase or time.monotonic() >= next_line):
            last_phase, next_line = phase, time.monotonic() + _LINE_EVERY_S
            line = f"[{done / max(total, 1):4.0%}] {done}/{total} {unit}: {phase}"
            print(line, file=sys.stderr, flush=True)

    with progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TextColumn(unit),
        progress.TimeRemainingColumn(),
        console=stderr,
        transient=True,
        auto_refresh=False,
        disable=is_log,
    ) as bar:
        task = bar.add_task("", total=total)
        yield update
