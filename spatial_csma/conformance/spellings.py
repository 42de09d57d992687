"""Other ways in which the protocol allows the same request to be written."""

from typing import Any

import msgspec

from air_interface.joining import Request

_SETTINGS = ("mac", "routing")
"""In these maps any key is a setting, and a setting's type is part of its value."""


def plain(value: object) -> Any:
    """Bytes stay bytes, which msgspec would otherwise turn into text."""
    return msgspec.to_builtins(value, builtin_types=(bytes,))


def with_defaults(value: Any) -> Any:
    if isinstance(value, msgspec.Struct):
        parts = {key: with_defaults(getattr(value, key)) for key in value.__struct_fields__}
        return plain(value) | parts
    return [with_defaults(item) for item in value] if isinstance(value, tuple) else value


def whole_floats_as_integers(request: Request) -> Any:
    def convert(value: Any) -> Any:
        if isinstance(value, dict):
            return {k: v if k in _SETTINGS else convert(v) for k, v in value.items()}
        if isinstance(value, tuple | list):
            return [convert(item) for item in value]
        # The distance that stands for a pair that does not couple is too large for any integer.
        whole = isinstance(value, float) and value.is_integer() and abs(value) < 2**63
        return int(value) if whole else value

    return convert(plain(request))


def reversed_with_unknown_keys(request: Request) -> Any:
    def convert(value: Any) -> Any:
        if isinstance(value, dict):
            known = {k: v if k in _SETTINGS else convert(v) for k, v in reversed(value.items())}
            return {"added_later": {"type": "stop", "seq": 0, "link": 0}} | known
        return [convert(item) for item in value] if isinstance(value, tuple | list) else value

    return convert(plain(request))
