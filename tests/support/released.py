"""The released code, taken from git, and comparisons that allow only additions."""

import contextlib
import io
import json
import subprocess
import tarfile

from spatial_csma.cli import main
from tests.support.commands import ROOT

FIRST, SECOND = RELEASES = "9d75f28", "674eede"
PACKAGES = ("air_interface", "channel_emulator", "node_agent", "spatial_csma")
PINNED = ROOT / "tests/released/pinned"


def export_release(commit, folder):
    """Put `folder` first on PYTHONPATH, and run `python -P`, to get the released packages."""
    paths = [*PACKAGES, "firmware", "docker-compose.yml", "docker-compose.publish.yml"]
    paths += ["suites/firmware"]
    done = subprocess.run(["git", "-C", ROOT, "archive", commit, *paths], capture_output=True)
    assert done.returncode == 0, f"this needs the git history up to {commit}: {done.stderr}"
    with tarfile.open(fileobj=io.BytesIO(done.stdout)) as archive:
        archive.extractall(folder, filter="data")
    return folder


def pinned(commit, name):
    return json.loads((PINNED / commit / f"{name}.json").read_text(encoding="utf-8"))


def breaks(released, current, place=""):
    """Everything in `released` that `current` lacks or has changed.

    New keys are no break. Under "requires" it is the other way round: only new entries are.
    """
    if place.endswith("/requires"):
        return [f"{place}/{name} is new" for name in current if name not in released]
    if isinstance(released, dict) and isinstance(current, dict):
        lost = [f"{place}/{key} is gone" for key in released if key not in current]
        pairs = {key: (value, current[key]) for key, value in released.items() if key in current}
    elif isinstance(released, list) and isinstance(current, list) and len(released) == len(current):
        lost, pairs = [], dict(enumerate(zip(released, current, strict=True)))
    else:
        return [] if _same(released, current) else [f"{place} was {released!r}, is {current!r}"]
    return lost + [text for key, pair in pairs.items() for text in breaks(*pair, f"{place}/{key}")]


def _same(released, current):
    if isinstance(released, float) and isinstance(current, float):  # sums may be reordered
        return abs(released - current) <= 1e-9 * abs(released)
    return type(released) is type(current) and released == current


def lasting(summary):
    """A summary without what depends on the host, the runtime or the wording: only its keys."""
    loose = ("version", "runtime", "slots_per_second", "startup_seconds", "exchanges")
    kept = summary | {key: key in summary for key in (*loose, "transport", "realtime")}
    return kept | {
        "warnings": {found["kind"]: dict.fromkeys(found) for found in summary["warnings"]}
    }


def command(*arguments):
    """The exit code and the output of a command, in this process, which saves its start-up."""
    with contextlib.redirect_stdout(io.StringIO()) as output:
        code = main([str(argument) for argument in arguments])
    return code, output.getvalue()


def json_of(*arguments):
    code, output = command(*arguments, "--json")
    assert code == 0, output
    return json.loads(output)
