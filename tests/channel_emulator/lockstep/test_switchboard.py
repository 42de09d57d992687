"""The session layer of both sides, over a network in memory that misbehaves."""

import random

import msgpack
from hypothesis import given, settings
from hypothesis import strategies as st

from air_interface import codec
from air_interface.joining import Gone, Join, Stop
from air_interface.slotted.messages import MESSAGES, Plan, Ready, Slot
from channel_emulator.lockstep.rounds import drive
from channel_emulator.lockstep.switchboard import Switchboard
from channel_emulator.slotted.core import SlotEmulator
from node_agent.agent.catalogue import Catalogue
from node_agent.agent.responder import Responder
from tests.support.simulation import TWO_LINKS, records_of, row_of, scenario_of


@settings(max_examples=25)
@given(st.integers(0, 2**32), st.floats(0, 0.5), st.floats(0, 0.4))
def test_loss_repeats_and_reordering_change_no_result(seed, loss, repeats):
    scenario = scenario_of(row_of(5), slots=15, seed=seed, traffic__rate=0.9, mac__weight="log1p")
    chance, in_flight = random.Random(seed), []
    nodes = {f"agent{n}": Responder(Catalogue()) for n in range(5)}
    switchboard = Switchboard(
        scenario.world, MESSAGES, lambda *message: in_flight.append(("down", *message))
    )

    def deliver(requests):
        switchboard.begin(requests)
        while switchboard.pending:
            if not in_flight:
                switchboard.resend(switchboard.pending)
                in_flight.extend(("up", address, codec.encode(Join(1))) for address in nodes)
            at = chance.randrange(len(in_flight))
            way, address, payload = (
                in_flight[at] if chance.random() < repeats else in_flight.pop(at)
            )
            if chance.random() < loss:
                continue
            if way == "up":
                switchboard.receive(address, payload)
            elif hasattr(request := MESSAGES.decode_down(payload), "seq") and (
                response := nodes[address].handle(request)
            ):
                in_flight.append(("up", address, codec.encode(response)))
        return switchboard.collect()[0]

    emulator = SlotEmulator(scenario.world)
    drive(emulator.start(), deliver)
    assert [drive(emulator.step(), deliver) for _ in range(15)] == records_of(scenario)


def board_with_agents():
    sent = []
    switchboard = Switchboard(
        TWO_LINKS, MESSAGES, lambda to, data: sent.append((to, MESSAGES.decode_down(data)))
    )
    switchboard.receive("one", codec.encode(Join(1, "b")))
    switchboard.receive("two", codec.encode(Join(1)))
    return switchboard, sent


def test_refusals_say_why():
    switchboard, sent = board_with_agents()
    for join in (Join(1), Join(1, "b"), Join(1, "c"), Join(2)):
        switchboard.receive("late", codec.encode(join))
    assert [message.reason for _, message in sent if isinstance(message, Stop)] == [
        "too many agents: 3 came for 2 links",
        "link 'b' already has an agent",
        "the layout has no link 'c'",
        "the agent speaks protocol version 2, and the emulator version 1",
    ]


def test_bad_messages_are_counted_and_leave_the_request_open():
    switchboard, _ = board_with_agents()
    switchboard.begin({1: Slot(5, 0)})
    switchboard.receive("one", msgpack.packb([1, 2]))
    switchboard.receive("one", codec.encode(Ready(5)))
    switchboard.receive("one", codec.encode(Plan(4, 0)))
    switchboard.receive("one", bytes(codec.MAX_MESSAGE_BYTES + 1))
    switchboard.receive("stranger", codec.encode(Plan(5, 0)))
    assert switchboard.rejected == {"malformed": 2, "stale": 1, "oversized": 1, "misaddressed": 1}
    assert switchboard.examples["malformed"].startswith("link 'b': ")
    switchboard.receive("one", codec.encode(Plan(5, 0)))
    assert switchboard.collect() == ({1: Plan(5, 0)}, [])


def test_any_message_takes_a_will_back():
    switchboard, _ = board_with_agents()
    switchboard.receive("one", codec.encode(Gone()))
    assert switchboard.gone.keys() == {1}
    switchboard.receive("one", codec.encode(Plan(1, 0)))
    assert not switchboard.gone
