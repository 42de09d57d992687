"""Parts of a summary in words, for the terminal and for the report."""

from typing import Any

from air_interface.wording import counted

IN_SLOTS = "in_slots"
"""The key by which a callback under `qemu` has a deadline."""


def describe_fault(fault: dict[str, Any]) -> str:
    links = fault["links"] or []
    whose = f" of {', '.join(links)}" if 0 < len(links) <= 3 else f" of {len(links)} links"
    end = "the end" if fault["end"] is None else fault["end"]
    return f"{fault['kind']}{whose if links else ''}, {fault['start']} to {end}"


def describe_recovery(fault: dict[str, Any]) -> str:
    if not (fault["before"] and fault["after"]):
        return "-"
    return (
        "not yet" if fault["recovery_slots"] is None else counted(fault["recovery_slots"], "slot")
    )


def describe_phases(figures: dict[str, Any]) -> list[str]:
    phases = (figures[phase] for phase in ("before", "during", "after"))
    return [f"{p['throughput']:.3f} / {p['mean_queue']:.1f}" if p else "-" for p in phases]
