"""Whether a run of links kept up, and which link did worst."""

from typing import Any

from air_interface.wording import counted
from spatial_csma.air import Summary
from spatial_csma.report.content import ENOUGH_DELIVERED
from spatial_csma.report.numbers import shown
from spatial_csma.slotted.summary import outcome
from spatial_csma.slotted.summary.window import describe_window


def worst_first(summary: Summary) -> list[int]:
    """The links' numbers, by their queue. Under saturation all wait, and throughput decides."""
    links = summary["per_link"]

    def rank(link: dict[str, Any]) -> tuple[float, ...]:
        if summary.get("saturated"):
            return (link["delivered"],)
        return -(link["mean_queue"] or 0), -_dropped(link), -(link["delay"]["mean"] or 0)

    return sorted(range(len(links)), key=lambda number: rank(links[number]))


def kept_up(summary: Summary) -> bool | None:
    """None if the run cannot tell."""
    return _judge(summary)[0]


def in_words(summary: Summary) -> str:
    if not (packets := _packets(summary)):
        return f"No packet arrived in {counted(summary['slots'], 'slot')}."
    ledger = f"{summary['delivered']:,} of {counted(packets, 'packet')} were delivered"
    if dropped := _dropped(summary):
        ledger += f", and {dropped:,} dropped"
    return f"{_judge(summary)[1]}. {ledger}. {_worst(summary)}"


def _judge(summary: Summary) -> tuple[bool | None, str]:
    if summary.get("saturated"):
        return None, "The links were saturated, so there was no load to keep up with"
    for kind, words in (("growing-queue", "had a growing queue"), ("starved", "starved")):
        links = {k for each in summary["warnings"] if each["kind"] == kind for k in each["links"]}
        if links:
            return False, f"It did not keep up: {counted(len(links), 'link')} {words}"
    stability = outcome.verdict(summary)
    if stability == "unstable":
        return False, "It did not keep up: buffers overflowed"
    if summary["status"] == "running":  # growth is looked for at the end
        return None, "The run did not end, so it cannot tell whether it kept up"
    if stability != "stable" or not _packets(summary):
        return None, "The run is too short to tell whether it kept up"
    if summary["delivered"] < ENOUGH_DELIVERED * _packets(summary):
        return None, "No queue kept growing, but many packets did not get through"
    return True, "It kept up: no queue kept growing"


def _worst(summary: Summary) -> str:
    link = summary["per_link"][worst_first(summary)[0]]
    words = f"Worst: link {link['id']} delivered {link['delivered']:,} of {_packets(link):,}"
    if not summary.get("saturated"):
        words += (
            f", with a mean queue of {shown(link['mean_queue'])} {describe_window(summary)}, "
            f"against {shown(summary['mean_queue'])} for all links"
        )
    loser = max(summary["per_link"], key=_dropped)
    if _dropped(loser) > _dropped(link):
        words += f". Link {loser['id']} dropped the most: {_dropped(loser):,}"
    return f"{words}."


def _packets(figures: dict[str, Any]) -> int:
    return int(figures["arrived"] + figures.get("queued_before", 0))


def _dropped(figures: dict[str, Any]) -> int:
    return sum(figures["dropped"].values())
