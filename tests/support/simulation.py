"""Both cores joined in memory, with nothing written but the layout."""

import textwrap
from pathlib import Path

from channel_emulator.lockstep.core import drive
from channel_emulator.settings import Timing
from channel_emulator.slotted.core import SlotEmulator
from channel_emulator.world import World
from spatial_csma import load_scenario
from spatial_csma.runtimes.local_agents import LocalAgents
from spatial_csma.slotted.factory import CentralScheduler
from spatial_csma.slotted.results.blocks import BlockBuilder

POLICIES = Path(__file__).with_name("policies.py")
TRIANGLE = [(0, 0), (1.5, 0), (0, 2)]
ROW_OF_THREE = [(0, 0), (3, 0), (6, 0)]


class _Links(World):
    noun = "link"


TWO_LINKS = _Links(seed=1, ids=("a", "b"), timing=Timing())


def row_of(links, spacing=3):
    return [(spacing * link, 0) for link in range(links)]


def layout_file(positions, name="layout.csv"):
    Path(name).write_text("x,y\n" + "".join(f"{x},{y}\n" for x, y in positions))
    return name


def policy(name):
    return f"{POLICIES}:{name}"


def policy_file(body, name="mine.py"):
    """A policy class called Mine, with `body` from line 4 of its file on."""
    indented = textwrap.indent(textwrap.dedent(body).strip("\n"), "    ")
    Path(name).write_text(f"from node_agent import Policy\n\nclass Mine(Policy):\n{indented}\n")
    return f"{name}:Mine"


def scenario_of(positions=None, **overrides):
    """`paper`, changed. In a keyword, `__` stands for a dot."""
    overrides = {key.replace("__", "."): value for key, value in overrides.items()}
    if positions is not None:
        overrides["layout.file"] = layout_file(positions)
    return load_scenario("paper", overrides)


def records_of(scenario, spy=None):
    emulator = SlotEmulator(scenario.world)
    agents = (LocalAgents if scenario.distributed else CentralScheduler)(scenario)

    def deliver(requests):
        responses = agents.deliver(requests)
        if spy:
            spy(requests, responses)
        return responses

    drive(emulator.start(), deliver)
    return [drive(emulator.step(), deliver) for _ in range(scenario.settings.slots)]


def block_of(records):
    builder = BlockBuilder(records[0].slot, len(records), len(records[0].queues))
    for record in records:
        builder.add(record)
    return builder.block()


def simulate(positions=None, **overrides):
    return block_of(records_of(scenario_of(positions, **overrides)))


def fault(kind, links=None, **keys):
    return {"kind": kind, **keys} | ({} if links is None else {"links": links})
