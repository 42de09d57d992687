"""Warnings and violations. Each has a `kind`, a `message`, and maybe a time and some members."""

from typing import Any

Finding = dict[str, Any]

_TIMES = {"slot": "slot {}", "time_s": "at {:g} s"}
_MOST_NAMED = 12


def describe_finding(finding: Finding) -> str:
    place = [finding["kind"]]
    place += [
        form.format(finding[key]) for key, form in _TIMES.items() if finding.get(key) is not None
    ]
    for plural in ("links", "nodes"):
        if names := finding.get(plural):
            more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
            noun = plural if len(names) > 1 else plural[:-1]
            place.append(f"{noun} {', '.join(names[:_MOST_NAMED])}{more}")
    return f"{', '.join(place)}: {finding['message']}"
