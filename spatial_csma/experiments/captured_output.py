"""Keeps what one point prints, even while other threads of a Dask worker run other points."""

import contextlib
import io
from collections.abc import Iterator

from node_agent.agent.output import Allowance, capping_output

_MOST_CHARACTERS = 100_000


@contextlib.contextmanager
def keeping_prints() -> Iterator[io.StringIO]:
    kept = io.StringIO()
    with capping_output(Allowance(_MOST_CHARACTERS, kept, "\n[the rest is cut]\n")):
        yield kept
