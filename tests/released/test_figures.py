"""What is worked out beside the trace: the summary, capacity, and chaos's schedules."""

from pathlib import Path

import pytest

from spatial_csma import load_scenario, run
from tests.released.scenarios import EVERY_KIND, INPUTS, scenario_named
from tests.support.released import breaks, json_of, lasting, pinned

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
    scenario = load_scenario(scenario_named("every-kind"), {"traffic.buffer": 12})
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


PARTS = (stored_run, capacity, chaos)


def observe():
    return {part.__name__: part() for part in PARTS}


@pytest.mark.parametrize("part", PARTS)
def test_the_figures_are_those_of_the_release(part):
    assert breaks(pinned("figures")[part.__name__], part()) == []
