"""A session's Network, with its scenario, its folder, and the files that OTNS's scripts expect."""

import argparse
import contextlib
import filecmp
import os
import secrets
import shlex
import shutil
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from air_interface.errors import InputError
from node_agent.agent.references import FIRMWARE_FOLDER
from spatial_csma.airs import load_settings
from spatial_csma.debugging.pcapng import CAPTURE_FILE
from spatial_csma.otns.flags import SCENARIO_VARIABLE
from spatial_csma.otns.session import note
from spatial_csma.results.files import claim_folder, writing
from spatial_csma.scenario.saving import SCENARIO_FILE
from spatial_csma.testing import Network

_CAPTURE = Path("current.pcap")
_NAME = "otns"
_SEEDS = 2**31


def given_keys(overrides: Mapping[str, Any]) -> dict[str, Any]:
    """The keys that the user has set for every session, in the environment or for `chaos`."""
    source: str | dict[str, Any] = os.environ.get(SCENARIO_VARIABLE) or {}
    settings = load_settings(source, {"nodes": {}, **overrides})[2]
    keys = settings.model_dump(exclude_unset=True, exclude_none=True)
    if keys["nodes"].setdefault("count", 0) or "file" in keys["nodes"]:
        raise InputError("OTNS's commands add the nodes, so leave out nodes.count and nodes.file")
    return keys


@contextlib.contextmanager
def stored_network(flags: argparse.Namespace) -> Iterator[Network]:
    trial, has_capture = flags.trial, flags.pcap != "off"
    given = given_keys(trial.overrides if trial else {})
    seed = flags.seed % 2**63 or (1 if trial else 1 + secrets.randbelow(_SEEDS))
    keys = {"seed": seed, "duration_s": 1e9, "warm_up_s": 0.0}
    if not given.get("channel", {}).keys() & {"measurements", "medium"}:
        keys["radio_model"] = [{}]
    keys |= given
    if trial:
        folder = trial.claim_session()
        if folder.name == str(trial.session):
            keys |= {"fault": keys.get("fault", []) + trial.faults, "duration_s": trial.duration_s}
    else:
        folder = claim_folder(None, _NAME, SCENARIO_FILE)
        (folder / SCENARIO_FILE).unlink()
    network = None
    try:
        with Network(keys, out=folder, pcap=has_capture, report=False) as network:
            with writing(Path("tmp")):
                Path("tmp").mkdir(exist_ok=True)
            if has_capture:
                with writing(_CAPTURE), contextlib.suppress(FileExistsError):  # another session's
                    _CAPTURE.unlink(missing_ok=True)
                    _CAPTURE.symlink_to((folder / CAPTURE_FILE).absolute())
            yield network
    finally:
        _copy_capture(folder / CAPTURE_FILE)
        if not trial and (flags.no_replay or not (network and network.time_us)):
            shutil.rmtree(folder)
        elif not trial:
            _share_firmware(folder)
            note(f"to repeat this session: spatial-csma replay {shlex.quote(str(folder))}")


def _copy_capture(stored: Path) -> None:
    """A link would let the next program that writes current.pcap overwrite the run's capture."""
    if _CAPTURE.is_symlink() and _CAPTURE.resolve() == stored.resolve():
        with writing(_CAPTURE):
            _CAPTURE.unlink()
            shutil.copyfile(stored, _CAPTURE)


def _share_firmware(folder: Path) -> None:
    """A file of tests has hundreds of sessions, and OpenThread's executables have 40 MB each."""
    for own in (folder / FIRMWARE_FOLDER).glob("*"):
        others = set(folder.parent.glob(f"{_NAME}-*/{FIRMWARE_FOLDER}/*")) - {own}
        latest = max((other for other in others if other.name == own.name), default=None)
        with contextlib.suppress(OSError):  # not every file system has hard links
            if latest and filecmp.cmp(own, latest, shallow=False):
                (link := own.with_name(f".{own.name}")).hardlink_to(latest)
                link.replace(own)
