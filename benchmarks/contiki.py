"""A grid of Contiki-NG motes, by processor time with children. A miss exits with 1.

python -m benchmarks.contiki node.cooja [PEER ...]

The firmware is Contiki-NG's 6tisch/simple-node. A peer is another checkout of this project, or a
command that starts Cooja, in quotes. Start-up is left out, by taking off a run of one second.
"""

import itertools
import os
import re
import resource
import shlex
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from benchmarks.measures import Figures
from benchmarks.sections import print_medians

_MOTES, _WIDTH, _APART_M, _SECONDS = 50, 7, 40, 600
_TIMES_COOJA = 10
_PACKAGE = "org.contikios.cooja"
_MOTE = f"""<mote>
<interface_config>{_PACKAGE}.interfaces.Position<pos x="{{}}" y="{{}}"/></interface_config>
<interface_config>{_PACKAGE}.contikimote.interfaces.ContikiMoteID<id>{{}}</id></interface_config>
</mote>"""
_SIMULATION = f"""<simconf version="2023090101"><simulation>
<title>grid</title><randomseed>{{seed}}</randomseed><motedelay_us>1000000</motedelay_us>
<radiomedium>{_PACKAGE}.radiomediums.UDGM
<transmitting_range>50.0</transmitting_range><interference_range>100.0</interference_range>
<success_ratio_tx>1.0</success_ratio_tx><success_ratio_rx>1.0</success_ratio_rx></radiomedium>
<motetype>{_PACKAGE}.contikimote.ContikiMoteType<description>node</description>
<source>[CONFIG_DIR]/node.c</source><commands>sh copy.sh</commands>{{motes}}</motetype>
</simulation><plugin>{_PACKAGE}.plugins.ScriptRunner<plugin_config><script>
TIMEOUT({{ms}}, log.log("frames " + sim.getRadioMedium().COUNTER_TX + "\\n"); log.testOK());
while (true) YIELD();
</script><active>true</active></plugin_config></plugin></simconf>"""
# This stands in for Cooja's build, so that all run the same file.
_COPY = 'mkdir -p build/cooja && cp node.cooja "build/cooja/${LIBNAME##*/}"'
_COUNT_FRAMES = """
from spatial_csma.testing import Network
with Network({!r}) as network:
    network.run()
    print("frames", len(network.frames()))
"""


def _run(simulator: str, firmware: Path, seconds: int, seed: int) -> tuple[float, int]:
    """Processor seconds, and frames with ACKs."""
    places = [(_APART_M * (n % _WIDTH), _APART_M * (n // _WIDTH), n + 1) for n in range(_MOTES)]
    motes = "".join(_MOTE.format(*place) for place in places)
    command, variables = [*shlex.split(simulator), "--no-gui", "grid.csc"], dict(os.environ)
    if Path(simulator).is_dir():
        nodes = {"file": "grid.csc", "firmware": "node.cooja"}
        scenario = {"seed": seed, "duration_s": seconds, "nodes": nodes}
        command = [sys.executable, "-c", _COUNT_FRAMES.format(scenario)]
        variables["PYTHONPATH"] = str(Path(simulator).absolute())
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "grid.csc").write_text(
            _SIMULATION.format(seed=seed, motes=motes, ms=1000 * seconds)
        )
        (folder / "copy.sh").write_text(_COPY)
        (folder / "node.cooja").write_bytes(firmware.read_bytes())
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        output = subprocess.check_output(command, cwd=folder, env=variables, text=True)
        spent_s = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
        output += "".join(log.read_text() for log in folder.glob("*.testlog"))
    return spent_s, int(re.findall(r"frames (\d+)", output)[-1])


def _speed(simulator: str, firmware: Path, seed: int) -> tuple[float, int]:
    _run(simulator, firmware, 1, seed)  # it may compile the loader
    start_up_s, _ = _run(simulator, firmware, 1, seed)
    spent_s, frames = _run(simulator, firmware, _SECONDS, seed)
    return (_SECONDS - 1) / (spent_s - start_up_s), frames


def _grid(firmware: Path, peers: list[str]) -> Callable[[], Figures]:
    """Each round has its own seed, since the seed decides how soon the motes join."""
    seeds = itertools.count(1)

    def section() -> Figures:
        seed = next(seeds)
        ours, frames = _speed(str(Path(__file__).parents[1]), firmware, seed)
        yield "simulated seconds per processor second", ours, ""
        yield "frames", frames, ""
        for peer in peers:
            is_cooja = not Path(peer).is_dir()
            name = "Cooja" if is_cooja else Path(peer).absolute().name
            theirs, frames = _speed(peer, firmware, seed)
            yield f"frames under {name}", frames, ""
            yield (
                f"our speed / that of {name}",
                ours / theirs,
                f"at least {_TIMES_COOJA}" * is_cooja,
            )

    section.__name__ = f"{_MOTES} motes of {firmware.name}"
    return section


if __name__ == "__main__":
    if len(sys.argv) < 2 or not Path(sys.argv[1]).is_file():
        sys.exit(__doc__)
    sys.exit(not print_medians(_grid(Path(sys.argv[1]), sys.argv[2:])))
