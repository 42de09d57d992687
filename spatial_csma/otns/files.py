"""OTNS's YAML files, which hold a topology or the nodes' set-up scripts, and the files we write."""

from pathlib import Path
from typing import Annotated

import msgspec
from msgspec import Meta, Struct

from air_interface.errors import InputError
from air_interface.wording import suggest
from spatial_csma.otns.node_types import LACKING_TYPES, TYPES, USUAL_RANGE, VERSIONS, Place
from spatial_csma.otns.words import MAX_NODE

_Range = Annotated[int, Meta(ge=0, le=10**9)]


class _Node(Struct, rename="kebab"):
    id: Annotated[int, Meta(ge=0, le=MAX_NODE)]
    type: str
    pos: Place
    version: str = ""
    radio_range: _Range | None = None

    def __post_init__(self) -> None:
        for word, choices in (self.type, TYPES | LACKING_TYPES), (self.version or "v14", VERSIONS):
            if word not in choices:
                raise ValueError(f"{word!r} is unknown; {suggest(word, choices)}")


class _Network(Struct, rename="kebab", frozen=True):
    pos_shift: Place = (0, 0, 0)
    radio_range: _Range = USUAL_RANGE
    base_id: Annotated[int, Meta(ge=0, le=MAX_NODE)] = 0


class Document(Struct):
    script: dict[str, str] = {}
    network: _Network = _Network()
    nodes: list[_Node] = []


def read(path: Path) -> Document:
    try:
        return msgspec.yaml.decode(path.read_bytes(), type=Document)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except (ValueError, RecursionError, msgspec.MsgspecError) as error:
        raise InputError(f"{path}: {' '.join(str(error).split())}") from None


def write(path: Path, text: str) -> None:
    try:
        path.write_text(text)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
