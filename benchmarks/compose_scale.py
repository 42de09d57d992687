"""Start-up time, image size and memory of `LINKS=50 docker compose up`.

Run from the checkout: python -m benchmarks.compose_scale
"""

import os
import tempfile
import time
from pathlib import Path

import psutil

from tests.support.commands import wait_until
from tests.support.compose import PROJECT, Checkout
from tests.support.engine import docker_engine

LINKS = 50


def main() -> None:
    with docker_engine() as engine, tempfile.TemporaryDirectory() as scratch:
        os.environ.update(engine.environment)
        with Checkout(Path(scratch, "checkout"), engine.client) as checkout:
            checkout.start("build").wait()
            began = time.monotonic()
            checkout.start("up", LINKS=LINKS, ARGS="--slots 300")
            wait_until(checkout.summaries, "the first slot", seconds=600)
            startup_s = time.monotonic() - began
            memory: dict[str, list[tuple[int, int]]] = {}
            for container in checkout.containers():
                used = psutil.Process(container.attrs["State"]["Pid"]).memory_full_info()
                service = container.labels["com.docker.compose.service"]
                memory.setdefault(service, []).append((used.rss, used.pss))
            checkout.wait_for("Results: ")
            (summary,) = checkout.summaries()
        added = {
            image: engine.added_bytes(engine.client.images.get(f"{PROJECT}-{image}"))
            for image in ("testbed", "agent")
        }
    print(f"\nfrom `up` to the first slot: {startup_s:.0f} s")
    print(
        f"{summary['links']} links, {summary['slots_per_second']:.0f} slots/s, {summary['digest']}"
    )
    for image, size in added.items():
        print(f"{image} image: {size / 1e6:.0f} MB on top of its base")
    for service, sizes in memory.items():
        resident, shared_out = max(rss for rss, _ in sizes), sum(pss for _, pss in sizes)
        print(
            f"{service}: at most {resident / 1e6:.0f} MB resident, {shared_out / 1e6:.0f} MB in all"
        )


if __name__ == "__main__":
    main()
