"""Progress on standard error: a bar on a terminal or in a notebook, and plain lines elsewhere."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator

Update = Callable[[str, int], None]
"""Takes what is going on, and how many units are done."""

_LINE_EVERY_S = 5.0
_BAR_WIDTH = 20


@contextlib.contextmanager
def show_progress(total: int, unit: str, enabled: bool = True) -> Iterator[Update]:
    if not enabled:
        yield lambda _phase, _done: None
        return
    from rich.console import Console

    console = Console(stderr=True)
    if not (console.is_terminal or console.is_jupyter):
        yield _PlainLines(total, unit).update
        return
    from rich import progress

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TextColumn(unit),
        progress.TimeRemainingColumn(),
    )
    with progress.Progress(*columns, console=console, transient=True, auto_refresh=False) as bar:
        task = bar.add_task("", total=total)
        yield lambda phase, done: bar.update(task, description=phase, completed=done, refresh=True)


class _PlainLines:
    def __init__(self, total: int, unit: str) -> None:
        self._total = total
        self._unit = unit
        self._phase = ""
        self._printed = time.monotonic()

    def update(self, phase: str, done: int) -> None:
        if phase != self._phase or time.monotonic() - self._printed >= _LINE_EVERY_S:
            self._phase, self._printed = phase, time.monotonic()
            bar = "#" * (_BAR_WIDTH * done // max(self._total, 1))
            line = f"[{bar:.<{_BAR_WIDTH}}] {done}/{self._total} {self._unit}: {phase}"
            print(line, file=sys.stderr, flush=True)
