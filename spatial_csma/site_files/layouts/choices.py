"""What a scenario and the readers of layouts agree on."""

from typing import Literal

MAX_LINKS = 100_000
Coincident = Literal["refuse", "merge", "spread"]
