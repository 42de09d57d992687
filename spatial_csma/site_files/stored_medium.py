"""A radio medium as a run stores it: in metres, with every default spelt out."""

import re

import msgspec

from channel_emulator.site.medium import Connection
from spatial_csma.site_files.tables.source import Source


class _Stored(msgspec.Struct, forbid_unknown_fields=True):
    medium: list[Connection]


def recognises(source: Source) -> bool:
    return re.match(r'\s*\{\s*"medium"', source.head) is not None


def read_medium(source: Source, scale: float) -> list[Connection]:
    try:
        return msgspec.json.decode(source.utf8, type=_Stored).medium
    except (msgspec.MsgspecError, RecursionError) as error:
        raise source.error(0, error) from None


def encoded(medium: list[Connection]) -> bytes:
    return msgspec.json.encode(_Stored(medium))
