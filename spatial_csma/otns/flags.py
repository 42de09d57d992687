"""OTNS's flags, which are spelled as Go's are: `-speed 2`, `-speed=2`, `-web=false`."""

import argparse
import os
import re
from collections.abc import Sequence
from typing import NoReturn

from air_interface.errors import InputError
from spatial_csma.otns.node_types import EXECUTABLES
from spatial_csma.otns.words import number_in

MAX_SPEED = 1e6
SCENARIO_VARIABLE = "SPATIAL_CSMA_SCENARIO"
LEVELS = {
    **dict.fromkeys(("off", "none"), 0),
    **dict.fromkeys(("crit", "error", "C", "E"), 1),
    **dict.fromkeys(("warn", "W"), 2),
    **dict.fromkeys(("note", "N"), 3),
    **dict.fromkeys(("info", "I"), 4),
    **dict.fromkeys(("debug", "trace", "micro", "D", "T"), 5),
}
"""OpenThread's level for each of OTNS's."""
LACKING = {
    "readonly": "the live page can always steer the run",
    "dump-packets": "the frames are in the capture",
    "phy-tx-stats": "the frames are in the run's table of frames",
}
_SWITCHES = {
    "autogo": (True, "Let time pass between commands."),
    "web": (True, "Serve the live page."),
    "realtime": (False, "Always run at speed 1, with autogo."),
    "no-replay": (False, "Keep no run folder."),
} | {name: (False, f"It has no effect: {why}.") for name, why in LACKING.items()}
_TRUE, _FALSE = ("1", "t", "true"), ("0", "f", "false")


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(message)


def parse_flags(arguments: Sequence[str]) -> argparse.Namespace:
    about = "Take OTNS's commands on standard input, and run them on spatial-csma's air."
    keys = f"{SCENARIO_VARIABLE} may name a scenario file with faults, a measured site or more."
    parser = _Parser("spatial-csma-otns", description=about, epilog=keys)
    add, ftd = parser.add_argument, os.environ.get("OTNS_OT_CLI")
    mtd = os.environ.get("OTNS_OT_CLI_MTD") or ftd or EXECUTABLES["mtd"]
    add("-speed", type=speed_of, default=1.0, help="Simulated seconds in a second, or max.")
    add("-seed", type=int, default=0, help="The random seed. With 0, one is drawn.")
    add("-ot-cli", default=ftd or EXECUTABLES["ftd"], metavar="FILE", help="The FTD's executable.")
    add("-ot-cli-mtd", default=mtd, metavar="FILE", help="The MTD's executable.")
    add("-ot-script", metavar="FILE", help="YAML with the lines that set up a node, or none.")
    add("-pcap", choices=("off", "wpan", "wpan-tap"), default="wpan", help="Write current.pcap.")
    add("-listen", type=_number, default=0, metavar="HOST:PORT", help="It names the KPI file.")
    for name, default, meaning in (
        ("-watch", "off", "Print the logs of new nodes."),
        ("-log", "warn", "It has no effect."),
        ("-logfile", "off", "It has no effect: the consoles are in the run's serial.log."),
    ):
        add(name, choices=LEVELS, default=default, metavar="LEVEL", help=meaning)
    for name, (is_on, meaning) in _SWITCHES.items():
        how = {"nargs": "?", "const": True, "default": is_on, "metavar": "BOOL", "help": meaning}
        add(f"-{name}", type=_truth, **how)  # type: ignore[arg-type]
    return parser.parse_args([re.sub("^--", "-", each) for each in arguments if each != "--"])


def speed_of(word: str) -> float:
    speed = MAX_SPEED if word.lower() == "max" else number_in(word, 0, float("inf"))
    return min(speed, MAX_SPEED)


def _truth(word: str) -> bool:
    if word.lower() not in _TRUE + _FALSE:
        raise argparse.ArgumentTypeError(f"{word!r} is neither true nor false")
    return word.lower() in _TRUE


def _number(address: str) -> int:
    """OTNS numbers a simulation by its port."""
    if not (port := re.fullmatch(r"[^:]*:(9\d\d|[1-6]\d\d\d)0", address)):
        raise argparse.ArgumentTypeError("the port must be 9000, 9010, 9020 or so on")
    return int(port[1]) - 900
