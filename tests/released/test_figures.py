"""What is worked out beside the trace: the summary, capacity, and chaos's schedules."""

from pathlib import Path

import pytest

import spatial_csma
from spatial_csma import load_scenario, run
from tests.released.catalogue import scenario_named
from tests.released.scenarios import EVERY_KIND, INPUTS
from tests.support.released import FIRST, RELEASES, SECOND, breaks, json_of, lasting, pinned

_CAPACITIES = {
    "paper": [],
    "all": ["layout.links=8", "channel.interference=all"],
    "rates": [f"layout.file={INPUTS}/receivers.csv"],
    "noise": [f"layout.file={INPUTS}/floors.csv", "channel.snr_db=20", "channel.shadowing_db=4"],
    "rician": ["layout.links=6", "layout.density=0.3", "channel.fading=rician"],
    "no-fading": ["layout.links=6", "layout.density=0.3", "channel.fading=none"],
}
# Only a failing schedule is ever printed, so a policy tells what each one did to it.
_WITNESS = """
class Witness(WholeRadio):
    async def control_slot(self, radio):
        with open("seen.txt", "a") as file:
            print(radio.slot, radio.link, self.seen, file=file)
        await super().control_slot(radio)
"""


def stored_run():
    return _stored(load_scenario(scenario_named("every-kind"), {"traffic.buffer": 12}))


def stored_run_with_a_radio():
    keys = {"warm_up": 10, "record_signal": True, "record_notes": True}
    keys |= {"fault": [{"kind": "crash", "links": [1], "at": 15, "until": 20}]}
    return _stored(load_scenario(scenario_named("listening-real-air"), keys))


def _stored(scenario):
    result = run(scenario, runtime="inproc", out="run", baseline=True)
    return {
        "summary": lasting(result.summary)
        | {"timeline": dict.fromkeys(result.summary["timeline"])},
        "columns": {field.name: str(field.type) for field in result.trace().schema},
        "files": {p.name: True for p in sorted(Path("run").iterdir()) if p.suffix != ".html"},
    }


def capacity():
    return {
        name: json_of("capacity", *(f"--set={key}" for key in keys))
        for name, keys in _CAPACITIES.items()
    }


def capacity_of_sites():
    names = "wrap", "gains", "802.11a", "k7", "k7-channels", "tossim", "geojson", "arrivals"
    return {name: spatial_csma.capacity(scenario_named(name)) for name in names}


def chaos():
    """The kinds are named, because a new kind joins the default choice."""
    Path("witness.py").write_text((INPUTS / "whole_radio.py").read_text() + _WITNESS)
    keys = ["layout.links=4", "layout.density=0.4", "mac.policy=witness.py:Witness"]
    arguments = [f"--set={key}" for key in keys] + [f"--kind={f['kind']}" for f in EVERY_KIND]
    printed = json_of("chaos", *arguments, "--seed=4", "--runs=30", "--slots=16")
    schedules, before = [], float("inf")
    for line in Path("seen.txt").read_text().splitlines():
        slot, _, seen = map(int, line.split())
        if slot < before:
            schedules.append(0)
        schedules[-1] ^= seen
        before = slot
    assert len(set(schedules)) > 20
    return {"printed": printed, "schedules": schedules}


PARTS = {FIRST: (stored_run, capacity, chaos), SECOND: (stored_run_with_a_radio, capacity_of_sites)}


def observe(commit):
    return {part.__name__: part() for part in PARTS[commit]}


@pytest.mark.parametrize(("commit", "part"), [(c, part) for c in RELEASES for part in PARTS[c]])
def test_the_figures_are_those_of_the_release(commit, part):
    assert breaks(pinned(commit, "figures")[part.__name__], part()) == []
