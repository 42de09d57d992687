"""Speed and memory, with each target as a ratio within one run: make bench

Each section repeats all its measurements in turn, and prints the median of each round's ratio.
Name sections to run only those: python -m benchmarks.speed mqtt scale
"""

import sys

from air_interface.mqtt.session import CLIENTS
from benchmarks.echo import BARE
from benchmarks.measures import (
    Figures,
    empty_replay,
    processor_seconds_per_exchange,
    rates_with_page_open_and_closed,
    run,
)
from benchmarks.nodes import nodes
from benchmarks.rates import rates
from benchmarks.sections import chosen, print_medians
from benchmarks.site_costs import sites
from benchmarks.site_loading import loading


def mqtt() -> Figures:
    slots = 1000
    # The machine's speed drifts, so each figure is taken next to those that it is divided by.
    floors = {"aiomqtt": empty_replay("aiomqtt", slots)}
    runs = {client: run(f"--slots={slots}", f"--mqtt-client={client}") for client in CLIENTS}
    floors |= {client: empty_replay(client, slots) for client in ("gmqtt", BARE)}
    if len({one.digest for one in runs.values()}) > 1:
        sys.exit("the clients gave different digests")
    local = run("--runtime=inproc", "--slots=8000")
    for client, one in runs.items():
        yield f"{client}: slots/s", one.rate, ""
        yield f"{client} / its empty replay", one.rate / floors[client], "at least 0.7"
        yield f"{client} / a bare asyncio echo", one.rate / floors[BARE], ""
    yield "gmqtt / aiomqtt", runs["gmqtt"].rate / runs["aiomqtt"].rate, "at least 2"
    yield "inproc: slots/s", local.rate, ""
    yield "inproc / aiomqtt", local.rate / runs["aiomqtt"].rate, "at least 20"


def agents() -> Figures:
    few, many = run("--slots=600"), run("--set=layout.links=300", "--slots=60")
    yield "300 processes: slots/s", many.rate, ""
    yield (
        "time per link and slot, 300 / 15 processes",
        many.link_slot_s / few.link_slot_s,
        "at most 2",
    )


def cost() -> Figures:
    for part, seconds in processor_seconds_per_exchange("--set=layout.links=60").items():
        yield f"{part}: microseconds of processor time per exchange", seconds * 1e6, ""


def scale() -> Figures:
    for runtime, link_slots in (("inproc", 400_000), ("kernel", 10_000_000)):
        fixed = run(f"--runtime={runtime}", "--slots=1").peak_bytes
        small, large = (
            run(
                f"--runtime={runtime}",
                f"--set=layout.links={n}",
                f"--slots={link_slots // n}",
                "--set=traffic.rate=0.1",
            )
            for n in (1000, 10_000)
        )
        added = [(small.peak_bytes - fixed) / 1000, (large.peak_bytes - fixed) / 10_000]
        yield (
            f"{runtime}, 10,000 links: microseconds per link and slot",
            large.link_slot_s * 1e6,
            "",
        )
        yield f"{runtime}, 10,000 links: MB", large.peak_bytes / 1e6, ""
        yield (
            f"{runtime}: time per link, 10,000 / 1,000",
            large.link_slot_s / small.link_slot_s,
            "at most 1.5",
        )
        yield (
            f"{runtime}: added memory per link, 10,000 / 1,000",
            added[1] / added[0],
            "at most 1.5",
        )
        keys = [
            "--set=layout.links=1000",
            "--set=traffic.rate=0.1",
            "--set=channel.interference=all",
        ]
        dense = run(f"--runtime={runtime}", f"--slots={link_slots // 4000}", *keys)
        yield (
            f"{runtime}, 1,000 links: time, all / close-in",
            dense.link_slot_s / small.link_slot_s,
            "",
        )


def memory() -> Figures:
    for runtime, slots in (("inproc", 10_000), ("kernel", 200_000)):
        short, long = (run(f"--runtime={runtime}", f"--slots={n}") for n in (slots, 10 * slots))
        yield (
            f"{runtime}: memory, {10 * slots:,} / {slots:,} slots",
            long.peak_bytes / short.peak_bytes,
            "about 1",
        )


def live() -> Figures:
    page_open, page_closed = rates_with_page_open_and_closed()
    yield "slots/s, page open / closed", page_open / page_closed, "at least 0.9"
    first, *served, last = (run(*option).rate for option in ((), ["--live"], ["--live"], ()))
    yield "slots/s, --live with no page open / without it", sum(served) / (first + last), ""


def main() -> None:
    known = (
        rates,
        mqtt,
        agents,
        cost,
        scale,
        memory,
        live,
        sites,
        loading,
    )
    for section in chosen(*known, nodes):
        if section is nodes:  # which has sections of its own, and exits
            nodes()
        print_medians(section)


if __name__ == "__main__":
    main()
