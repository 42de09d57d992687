"""Parts of a summary in words, for the terminal and for the report."""

from typing import Any

from air_interface.wording import counted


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


def describe_footprint(mac: dict[str, Any]) -> str:
    return (
        "{policy} on a Cortex-M4, with the whole agent: {flash_bytes:,} B of flash, "
        "and {ram_bytes:,} B of RAM, of which {stack_bytes:,} B are stack"
    ).format_map(mac)


def callback_rows(mac: dict[str, Any], clock_mhz: float) -> list[dict[str, Any]]:
    return [
        {
            "Callback": callback["name"] + ("" if callback["in_slots"] else " (at the start)"),
            "Calls": callback["calls"],
            "Mean instructions": round(callback["mean_instructions"]),
            "Most": callback["most_instructions"],
            f"us at {clock_mhz:g} MHz": round(callback["most_us"], 1),
            "Stack (B)": callback["stack_bytes"],
        }
        for callback in mac["callbacks"]
    ]
