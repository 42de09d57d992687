"""Parts of a summary in words, for the terminal and for the report."""

from typing import Any

from air_interface.wording import counted

IN_SLOTS = "in_slots"
"""The key by which a callback under `qemu` has a deadline."""
_MOST_LINKS_NAMED = 12


def describe_fault(fault: dict[str, Any]) -> str:
    links = fault["links"] or []
    whose = f" of {', '.join(links)}" if 0 < len(links) <= 3 else f" of {len(links)} links"
    end = "the end" if fault["end"] is None else fault["end"]
    return f"{fault['kind']}{whose if links else ''}, {fault['start']} to {end}"


def describe_cover(fault: dict[str, Any]) -> str:
    """The links over which its figures are taken."""
    links = fault["covers"]
    if links is None:
        return "all links"
    if 0 < len(links) <= _MOST_LINKS_NAMED:
        return f"link{'s' * (len(links) > 1)} {', '.join(links)}"
    return counted(fault["affected_links"], "link")


def frame_loss(summary_or_link: dict[str, Any]) -> float | None:
    """The share of data frames that got no ACK."""
    sent, acked = summary_or_link["sent"], summary_or_link["acked"]
    return (sent - acked) / sent if sent else None


def describe_frames(summary: dict[str, Any]) -> str:
    if not (sent := summary["sent"]):
        return "none was sent"
    words = f"{sent:,} sent, {sent - summary['acked']:,} lost or not acknowledged"
    if not (loss := frame_loss(summary)):
        return words
    worst = max(summary["per_link"], key=lambda link: frame_loss(link) or 0)
    return f"{words} ({loss:.1%}); at worst {frame_loss(worst):.1%}, on link {worst['id']}"


def describe_recovery(fault: dict[str, Any]) -> str:
    if not (fault["before"] and fault["after"]):
        return "-"
    return (
        "not yet" if fault["recovery_slots"] is None else counted(fault["recovery_slots"], "slot")
    )


def describe_phases(figures: dict[str, Any]) -> list[str]:
    phases = (figures[phase] for phase in ("before", "during", "after"))
    return [f"{p['throughput']:.3f} / {p['mean_queue']:.1f}" if p else "-" for p in phases]
