"""What the formats in JSON share. Numbers stay text, to be checked as a table's are."""

import json
import re
from typing import Any

from air_interface.errors import InputError
from spatial_csma.site_files.tables.source import Source


def has(source: Source, pattern: str) -> bool:
    """Whether this is a JSON object with that text. Comments pass, so that the error names them."""
    is_object = re.match(r"(?:\s*(?://|#|```).*\n)*\s*\{", source.head)
    return bool(is_object and re.search(pattern, source.head))


def document(source: Source, kind: str) -> dict[str, Any]:
    try:
        return dict(json.loads(source.text, parse_float=str, parse_int=str, parse_constant=str))
    except json.JSONDecodeError as error:
        raise source.error(error.lineno, f"not valid {kind}: {error.msg}") from None
    except RecursionError:
        raise InputError(f"{source.name} is nested too deeply to be {kind}") from None


def members(value: Any) -> dict[str, Any]:
    return value if isinstance(value, dict) else {}


def items(value: Any) -> list[Any]:
    return value if isinstance(value, list) else []


def text(value: Any) -> str:
    if isinstance(value, list | dict):
        return "[...]" if isinstance(value, list) else "{...}"
    return "" if value is None else str(value).strip()
