"""What `chaos` tells the sessions of one run of a script, through the environment."""

import contextlib
import itertools
import os
from pathlib import Path
from typing import Any, Self

import msgspec

_VARIABLE = "SPATIAL_CSMA_OTNS_TRIAL"


class Trial(msgspec.Struct):
    folder: str
    """The sessions are stored in it, numbered from 1 in the order in which they begin."""
    overrides: dict[str, Any]
    session: int = 0
    """The session that gets the faults, and that ends at `duration_s` at the latest."""
    faults: list[dict[str, Any]] = []
    duration_s: float = 0.0

    @classmethod
    def from_environment(cls) -> Self | None:
        text = os.environ.get(_VARIABLE)
        return msgspec.json.decode(text, type=cls) if text else None

    def environment(self) -> dict[str, str]:
        return {_VARIABLE: msgspec.json.encode(self).decode()}

    def claim_session(self) -> Path:
        for number in itertools.count(1):
            with contextlib.suppress(FileExistsError):
                (folder := Path(self.folder, str(number))).mkdir()
                break
        return folder
