"""Grids of OpenThread routers, by processor time with children and start-up. A miss exits with 1.

python -m benchmarks.openthread ot-cli-ftd [otns | another checkout of this project]
"""

import itertools
import math
import os
import resource
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from benchmarks.measures import Figures
from benchmarks.sections import print_medians

_SECONDS, _APART_M = 900, 80
_TIMES_OTNS = {20: 1, 64: 1.5}
_FORMING = (
    "dataset init new",
    "dataset networkname grid",
    "dataset networkkey 00112233445566778899aabbccddeeff",
    "dataset panid 0xface",
    "dataset channel 11",
    "dataset extpanid dead00beef00cafe",
    "dataset meshlocalprefix fdde:ad00:beef:0::",
    "dataset pskc 00112233445566778899aabbccddeeff",
    "dataset commit active",
    "ifconfig up",
    "thread start",
)
_OUR_PATH_LOSS = {
    "ExponentDb": 25,
    "FixedLossDb": 40.07,
    "NlosExponentDb": 0,
    "NoiseFloorDbm": -100,
    "SnrMinThresholdDb": 5,
    "ShadowFadingSigmaDb": 0,
    "TimeFadingSigmaMaxDb": 0,
}
"""With these, a node has the same neighbours under OTNS."""
_COUNT_FRAMES = """
from spatial_csma.testing import Network
with Network({!r}) as network:
    network.run()
    print(len(network.frames()))
"""
_PCAP_HEADER, _PACKET_HEADER = 24, 16

Places = list[tuple[int, int]]


def _spent(command: list[str], folder: str, **options: Any) -> tuple[float, str]:
    """A command's processor seconds, and its output."""
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    output = subprocess.check_output(command, cwd=folder, text=True, **options)
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before, output


def _ours(checkout: Path, firmware: Path, places: Places, seed: int) -> tuple[float, int]:
    """Processor seconds, and frames with ACKs."""
    scenario = {
        "seed": seed,
        "duration_s": _SECONDS,
        "serial": [{"line": line} for line in _FORMING],
        "nodes": {"file": "grid.csv", "firmware": str(firmware)},
        "channel": {"fading": "none"},
    }
    with tempfile.TemporaryDirectory() as folder:
        rows = "".join(f"{number},{x},{y}\n" for number, (x, y) in enumerate(places, 1))
        Path(folder, "grid.csv").write_text("id,x,y\n" + rows)
        command = [sys.executable, "-c", _COUNT_FRAMES.format(scenario)]
        spent_s, frames = _spent(command, folder, env=os.environ | {"PYTHONPATH": str(checkout)})
    return spent_s, int(frames)


def _otns(otns: Path, firmware: Path, places: Places, seed: int) -> tuple[float, int]:
    """OTNS at its fastest: on one core, with no web page, logs or replay file."""
    script = [f"radioparam {name} {value}" for name, value in _OUR_PATH_LOSS.items()]
    script += [f"add router x {100 + 10 * x} y {100 + 10 * y}" for x, y in places]
    script += [f"go {_SECONDS}", "exit\n"]
    command = ["taskset", "-c", str(max(os.sched_getaffinity(0))), str(otns), f"-ot-cli={firmware}"]
    command += ["-web=false", "-autogo=false", "-speed=max", "-logfile=off", "-no-replay"]
    with tempfile.TemporaryDirectory() as folder:
        spent_s, _ = _spent([*command, f"-seed={seed}"], folder, input="\n".join(script))
        capture = Path(folder, "current.pcap").read_bytes()
    frames, place = 0, _PCAP_HEADER
    while place < len(capture):
        place += _PACKET_HEADER + int.from_bytes(capture[place + 8 : place + 12], "little")
        frames += 1
    return spent_s, frames


def _grid(routers: int, firmware: Path, peer: Path | None = None) -> Callable[[], Figures]:
    """Each round has its own seed, since the seed decides how long the network takes to settle."""
    width, seeds = math.ceil(math.sqrt(routers)), itertools.count(1)
    places = [(_APART_M * (n % width), _APART_M * (n // width)) for n in range(routers)]

    def section() -> Figures:
        case = firmware, places, next(seeds)
        ours_s, frames = _ours(Path(__file__).parents[1], *case)
        yield "simulated seconds per processor second", _SECONDS / ours_s, ""
        yield "frames", frames, ""
        if peer:
            peer_s, frames = (_ours if peer.is_dir() else _otns)(peer, *case)
            yield "the peer's frames", frames, ""
            target = "" if peer.is_dir() else f"at least {_TIMES_OTNS[routers]}"
            yield "the peer's processor time / ours", peer_s / ours_s, target

    section.__name__ = f"{routers} routers"
    return section


if __name__ == "__main__":
    paths = [Path(argument).absolute() for argument in sys.argv[1:]]
    if len(paths) not in (1, 2) or not all(path.exists() for path in paths):
        sys.exit(__doc__)
    met = [print_medians(_grid(routers, *paths)) for routers in _TIMES_OTNS]
    sys.exit(not all(met))
