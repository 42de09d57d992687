"""Peak memory of a short run on a file at each limit, under `ulimit -v` of 4 GB.

It fails unless each of them runs, and each file just past its limit is refused.
python -m benchmarks.file_limits [WORD ...] takes the files whose names hold one of the words.
"""

import math
import re
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, cycle, islice, permutations, repeat
from pathlib import Path
from typing import NamedTuple

CAPPED = ("sh", "-c", 'ulimit -v 4000000; exec "$@"', "sh")
REFUSAL = re.compile("large.*(the limit of|too long for|a table of over)")
_WITH_PEAKS = """
import re, sys
from spatial_csma.cli import main
code = main()
print(*re.findall(r"Vm(?:Peak|HWM):\\s*(\\d+)", open("/proc/self/status").read()))
sys.exit(code)
"""
LEVELS, MOTION, LAYOUT = "channel.measurements", "layout.mobility", "layout.file"


class LargeFile(NamedTuple):
    key: str | None
    """None for a scenario."""
    limit: int
    text: Callable[[int], Iterable[str]]
    """With that many of what is limited."""
    part: str | None = None
    """Of a workbook, which the text goes into."""

    @property
    def too_many(self) -> int:
        return self.limit * 501 // 500

    def arguments(self, folder: Path, count: int) -> list[str]:
        """Writes the file, and returns the command line that runs it."""
        path = folder / "large.toml" if self.key is None else folder / "large"
        if self.part:
            _write_workbook(path, self.part, "".join(self.text(count)))
        else:
            with path.open("w", encoding="utf-8", newline="") as file:
                file.writelines(self.text(count))
        given = [f"--set={self.key}={path}"] if self.key else [str(path)]
        if self.key == LEVELS:
            (folder / "links.csv").write_text("tx,rx\n0,1\n")
            given.append(f"--set={LAYOUT}={folder / 'links.csv'}")
        return ["run", *given, "--runtime=inproc", "--slots=2", f"--out={folder / 'run'}"]


def _write_workbook(path: Path, part: str, xml: str) -> None:
    import openpyxl

    book = openpyxl.Workbook()
    for row in (("x", "y"), (1, 2), (30, 40)):
        book.active.append(row)
    book.save(small := path.with_name("small.xlsx"))
    with zipfile.ZipFile(small) as old, zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            text = old.read(name).decode()
            new.writestr(name, text.replace("</fonts>", xml + "</fonts>") if name == part else text)


def _cycled(line: Callable[[int, int], str], count: int) -> Iterator[str]:
    """Every pair of 50 nodes, over and over."""
    lines = [line(one, other) for one in range(50) for other in range(50) if one != other]
    return islice(chain.from_iterable(repeat(lines)), count)


def _table(lines: int) -> Iterator[str]:
    """Just under 256 MiB, and in need of a copy with plain line ends."""
    yield "time,src,dst,channel,rssi,\U0001f4e1\r\n"
    row = "2024-01-01 00:{1:02}:{0:02}.125000,{0},{1},11,-60.{1:02}50,mast\r\n"
    yield from _cycled(row.format, lines - 1)


def _irregular_table(lines: int) -> Iterator[str]:
    yield "src,dst,rssi" + ",\U0001f4e1" * 10 + "\n# a comment\n"
    yield from _cycled(("{},{},-60" + ",abcd" * 10 + "\n").format, lines - 2)


def _matrix(side: int) -> Iterator[str]:
    for row in range(side):
        cells = (f"-{60 + (row + at) / 997:.4f}" * (at != row) for at in range(side))
        yield ",".join(cells) + "\n"


def _babblesim(lines: int) -> Iterator[str]:
    """It must list every path, so it has as many devices as these lines allow."""
    pairs = permutations(range(math.isqrt(lines)), 2)
    paths = (f"{one} {other} : 60\n" for one, other in pairs)
    return islice(cycle(paths), lines)


def _eel(losses: int) -> Iterator[str]:
    for line in range(max(losses // 2000, 1)):
        entries = (f" nem:{at + 1},{60 + (line + at) / 1e3:.3f},70" for at in range(1000))
        yield f"{line} nem:0 pathloss{''.join(entries)}\n"


def _ns2(commands: int) -> Iterator[str]:
    yield from (f"$node_({at // 2}) set {'XY'[at % 2]}_ {at}\n" for at in range(20))
    for at in range(commands - 20):
        yield f'$ns_ at {at}.5 "$node_({at % 10}) setdest {at % 97}.25 {at % 89}.25 99.5"\n'


def _bonnmotion(waypoints: int, nodes: int) -> Iterator[str]:
    """A waypoint takes 16 bytes, and the limit is on the file's size."""
    for node in range(nodes):
        yield from (f"{at:07} {at % 97:03} {node:03} " for at in range(waypoints // nodes))
        yield "\n"


def _map(features: int) -> Iterator[str]:
    yield '{"features":[{"geometry":{"type":"Point","coordinates":[1,2]}}'
    yield ',{"":[]}' * (features - 1) + "]}"


def _cooja_simulation(tags: int) -> Iterator[str]:
    yield "<simconf><simulation><mote><interface_config>Position<pos x='1' y='2'/>"
    yield "</interface_config></mote>" + "<a b=''/>" * min(tags, 800_000)
    yield "<a/>" * (tags - 800_009) + "</simulation></simconf>"


def _otns(events: int) -> Iterator[str]:
    yield "nodes:\n- {id: 1, pos: [1, 2]}\nother: [" + "a," * (events - 21) + "]\n"


FILES = {
    "table": LargeFile(LEVELS, 5 * 10**6, _table),
    "irregular table": LargeFile(LEVELS, 2**20 - 1, _irregular_table),
    "matrix": LargeFile(LEVELS, 2236, _matrix),
    "TOSSIM": LargeFile(LEVELS, 2**20, lambda n: _cycled("gain {} {} -60.125\n".format, n)),
    "BabbleSim": LargeFile(LEVELS, 2**20, _babblesim),
    "EEL": LargeFile(LEVELS, 6 * 10**6, _eel),
    "nodes": LargeFile(
        LEVELS,
        10**6,
        lambda n: chain(["src,dst,rssi\n"], (f"{at},{at + 1},-60\n" for at in range(n - 1))),
    ),
    "ns-2": LargeFile(MOTION, 2**20, _ns2),
    "Cooja mobility": LargeFile(
        MOTION, 2**20, lambda n: (f"{at % 10} {at} {at % 97}.5 {at % 10}\n" for at in range(n))
    ),
    "BonnMotion": LargeFile(MOTION, 2**22 - 10, lambda n: _bonnmotion(n, 10)),
    "one line": LargeFile(MOTION, 2**22 - 10, lambda n: _bonnmotion(n, 1)),
    "arrivals": LargeFile("traffic.file", 2**20, lambda n: ["slot,link\n", "9,1\n" * (n - 1)]),
    "GeoJSON": LargeFile(LAYOUT, 4 * 10**6 - 10, _map),
    "XML": LargeFile(LAYOUT, 4 * 10**6, _cooja_simulation),
    "YAML": LargeFile(LAYOUT, 2 * 10**6, _otns),
    "workbook": LargeFile(LAYOUT, 3 * 10**6 - 1000, lambda n: ["<font/>" * n], "xl/styles.xml"),
    "TOML tables": LargeFile(
        None, 10**6 - 200, lambda n: chain(["[mac.params]\n"], (f"p{at}=[]\n" for at in range(n)))
    ),
    "TOML values": LargeFile(
        None,
        1_996_000,
        lambda n: chain(["[mac.params]\n"], (f"p{at}=[{'0,' * 999}]\n" for at in range(n // 1000))),
    ),
}


def _capped(arguments: list[str]) -> subprocess.CompletedProcess[str]:
    command = [*CAPPED, sys.executable, "-c", _WITH_PEAKS, *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def _runs(file: LargeFile, folder: Path) -> tuple[bool, str]:
    arguments, start = file.arguments(folder, file.limit), time.monotonic()
    done, took = _capped(arguments), time.monotonic() - start
    if done.returncode or not (folder / "run/report.html").exists():
        return False, f"failed after {took:.0f} s: {done.stderr[-300:]}"
    mapped, resident = (int(kib) / 2**20 for kib in done.stdout.split()[-2:])
    return True, f"{mapped:.1f} GiB mapped, {resident:.1f} resident, {took:.0f} s"


def _is_refused(file: LargeFile, folder: Path) -> tuple[bool, str]:
    done = _capped(file.arguments(folder, file.too_many))
    if done.returncode == 2 and REFUSAL.search(done.stderr) and not (folder / "run").exists():
        return True, "refused past the limit"
    return False, f"not refused cleanly past the limit: {done.stderr[-300:]}"


def _is_swept(file: LargeFile, folder: Path) -> tuple[bool, str]:
    _, *arguments = file.arguments(folder, file.limit)
    arguments.remove("--runtime=inproc")
    done = _capped(["sweep", *arguments, "--seeds=2", "--jobs=1"])
    if done.returncode:
        return False, f"a sweep failed: {done.stderr[-300:]}"
    return True, "a sweep runs"


def main() -> int:
    failures = 0
    for name, file in FILES.items():
        if sys.argv[1:] and not any(word in name for word in sys.argv[1:]):
            continue
        for trial in (_runs, _is_refused, *[_is_swept] * (name == "table")):
            with tempfile.TemporaryDirectory() as folder:
                passed, outcome = trial(file, Path(folder))
            failures += not passed
            print(f"{name}: {outcome}", flush=True)
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main())
