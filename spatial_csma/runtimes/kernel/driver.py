"""Sets the compiled loop up from what the agents would be told, and runs it block by block."""

from collections import Counter
from collections.abc import Iterator
from itertools import chain, pairwise
from typing import Any

import numpy as np

from air_interface.streams import Stream
from channel_emulator import draws
from channel_emulator.briefing import Briefing
from channel_emulator.geometry import Indices
from channel_emulator.traffic import Traffic
from channel_emulator.world import World
from node_agent.catalogue import Catalogue
from node_agent.core import Node
from node_agent.policies.activation_cost import activation_cost
from node_agent.policies.decision_schedule import access_probability
from node_agent.policies.weights import WEIGHTS
from node_agent.radio import Radio
from node_agent.radio_state import RadioState
from spatial_csma.results.block import Block
from spatial_csma.results.control_counts import ControlCounts
from spatial_csma.runtimes.kernel import FADINGS, POLICIES, loop
from spatial_csma.runtimes.kernel.common import COUNTERS, Air, Mac, Trace
from spatial_csma.scenario.model import Scenario

_BLOCK_CELLS = 1 << 16


class Kernel:
    def __init__(self, scenario: Scenario) -> None:
        world = self._world = scenario.world
        self._slots = scenario.settings.slots
        self._warm_up = min(scenario.settings.warm_up or 0, self._slots)
        self._traffic = Traffic(world)
        briefing = Briefing(world)
        ready: Any = Node(Catalogue()).handle(briefing.welcome(1, 0))
        self.policies = dict.fromkeys(range(world.links), ready)
        self._mac, self._air = _mac(scenario, briefing), _air(world)
        self._active, self._sent = np.zeros((2, world.links), bool)
        self._queue = np.zeros(world.links, np.int32)
        self._waiting = np.zeros(0, np.int32)
        self._run(0, np.zeros((0, world.links), np.int32))  # compiles, outside the timed part

    def blocks(self) -> Iterator[tuple[Block, ControlCounts]]:
        step = max(1, _BLOCK_CELLS // self._world.links)
        # A block's control counts cannot be split, so one begins where the warm-up ends.
        firsts = chain(range(0, self._warm_up, step), range(self._warm_up, self._slots, step))
        for first, end in pairwise(chain(firsts, [self._slots])):
            shape = end - first, self._world.links
            arrivals = self._traffic.arrivals(first, np.broadcast_to(self._world.rates, shape))
            if kept := self._world.traffic.kept_queue:  # the most that can come; the loop sets them
                arrivals[:] = 1
                arrivals[0] = kept
            yield self._run(first, arrivals)

    def _run(self, first_slot: int, arrivals: Any) -> tuple[Block, ControlCounts]:
        sent, acked, updated, duplicate = np.zeros((4, *arrivals.shape), bool)
        dropped, queue, delay = np.zeros((3, *arrivals.shape), np.int32)
        counts = np.zeros(len(COUNTERS), np.int64)
        spent = np.zeros((2, self._world.links), np.int64)
        self._waiting = loop.run_slots(
            self._mac,
            self._air,
            first_slot,
            self._active,
            self._sent,
            self._queue,
            self._waiting,
            Trace(arrivals, sent, acked, updated, dropped, queue, delay),
            counts,
            spent,
        )
        state = np.zeros(arrivals.shape, np.int8)
        block = Block(
            first_slot, sent, acked, updated, arrivals, dropped, queue, delay, duplicate, state
        )
        intents, detects, joins, questions, replies, wakes = counts.tolist()
        return block, ControlCounts(
            broadcasts=+Counter(INTENT=intents, DETECT=detects, JOIN=joins),
            questions=+Counter(WEIGHTS=questions),
            replies=replies,
            exchanges=arrivals.size + wakes + questions + replies,
            mini_slots=spent,
        )


def _row_starts(rows: Indices, links: int) -> Indices:
    return np.searchsorted(rows, np.arange(links + 1))


def _mac(scenario: Scenario, briefing: Briefing) -> Mac:
    world, mac = scenario.world, scenario.settings.mac
    access, cost, clear = [], [], []
    factors: list[float] = []
    for link in range(world.links):
        welcome = briefing.welcome(1, link)
        radio = Radio(welcome, RadioState(welcome))
        access.append(access_probability(radio, mac.access))
        cost.append(activation_cost(radio, welcome.mac))
        clear.append(radio.channel.clear_success)
        factors += map(radio.success_factor, radio.neighbours)
    links, neighbours = world.site.neighbourhood.edges
    return Mac(
        policy=POLICIES.index(mac.policy),
        parallel=mac.updates == "parallel",
        weight=list(WEIGHTS).index(mac.weight),
        window=mac.window,
        access=np.array(access),
        cost=np.array(cost),
        clear_success=np.array(clear),
        starts=_row_starts(links, world.links),
        neighbours=neighbours,
        factors=np.array(factors, np.float64),
        mirrors=np.lexsort((links, neighbours)),
        keys=draws.link_keys(world.seed, Stream.POLICY, world.links),
        shared_key=draws.link_keys(world.seed, Stream.SHARED, 1),
    )


def _air(world: World) -> Air:
    site, unshared = world.site, np.zeros(0, np.intp)
    receivers, transmitters = site.interfering_pairs(world.channel.interference)
    return Air(
        fading=FADINGS.index(world.channel.fading),
        rician_k=float(world.channel.rician_k),
        threshold=world.channel.sir_threshold,
        noise=site.budget.noise,
        buffer=world.traffic.buffer or 2**31 - 1,
        kept_queue=world.traffic.kept_queue,
        own_gains=site.own_gains,
        starts=_row_starts(receivers, world.links),
        transmitters=np.ascontiguousarray(transmitters),
        gains=site.mean_gains(receivers, transmitters),
        keys=draws.link_keys(world.seed, Stream.FADING, world.links),
        senders=site.shared.senders if site.shared else unshared,
        hearers=site.shared.hearers if site.shared else unshared,
        turn_keys=draws.link_keys(world.seed, Stream.SHARED_RADIO, world.links),
    )
