"""The session layer of both sides, over a network in memory that misbehaves."""

import random

import msgpack
from hypothesis import given, settings
from hypothesis import strategies as st

from air_interface import codec
from air_interface.joining import Gone, Join, Stop
from air_interface.slotted.messages import MESSAGES, Plan, Ready, Slot
from channel_emulator.lockstep.core import drive
from channel_emulator.lockstep.dispatcher import Dispatcher
from channel_emulator.slotted.core import SlotEmulator
from node_agent.agent.responder import Responder
from node_agent.catalogue import Catalogue
from tests.support.simulation import TWO_LINKS, records_of, row_of, scenario_of


@settings(max_examples=25)
@given(st.integers(0, 2**32), st.floats(0, 0.5), st.floats(0, 0.4))
def test_loss_repeats_and_reordering_change_no_result(seed, loss, repeats):
    scenario = scenario_of(row_of(5), slots=15, seed=seed, traffic__rate=0.9, mac__weight="log1p")
    chance, in_flight = random.Random(seed), []
    nodes = {f"agent{n}": Responder(Catalogue()) for n in range(5)}
    dispatcher = Dispatcher(
        scenario.world, MESSAGES, lambda *message: in_flight.append(("down", *message))
    )

    def deliver(requests):
        dispatcher.begin(requests)
        while dispatcher.pending:
            if not in_flight:
                dispatcher.resend(dispatcher.pending)
                in_flight.extend(("up", address, codec.encode(Join(1))) for address in nodes)
            at = chance.randrange(len(in_flight))
            way, address, payload = (
                in_flight[at] if chance.random() < repeats else in_flight.pop(at)
            )
            if chance.random() < loss:
                continue
            if way == "up":
                dispatcher.receive(address, payload)
            elif hasattr(request := MESSAGES.decode_down(payload), "seq") and (
                response := nodes[address].handle(request)
            ):
                in_flight.append(("up", address, codec.encode(response)))
        return dispatcher.collect()[0]

    emulator = SlotEmulator(scenario.world)
    drive(emulator.start(), deliver)
    assert [drive(emulator.step(), deliver) for _ in range(15)] == records_of(scenario)


def board_with_agents():
    sent = []
    dispatcher = Dispatcher(
        TWO_LINKS, MESSAGES, lambda to, data: sent.append((to, MESSAGES.decode_down(data)))
    )
    dispatcher.receive("one", codec.encode(Join(1, "b")))
    dispatcher.receive("two", codec.encode(Join(1)))
    return dispatcher, sent


def test_refusals_say_why():
    dispatcher, sent = board_with_agents()
    for join in (Join(1), Join(1, "b"), Join(1, "c"), Join(2)):
        dispatcher.receive("late", codec.encode(join))
    assert [message.reason for _, message in sent if isinstance(message, Stop)] == [
        "too many agents: 3 came for 2 links",
        "link 'b' already has an agent",
        "the layout has no link 'c'",
        "the agent speaks protocol version 2, and the emulator version 1",
    ]


def test_bad_messages_are_counted_and_leave_the_request_open():
    dispatcher, _ = board_with_agents()
    dispatcher.begin({1: Slot(5, 0)})
    dispatcher.receive("one", msgpack.packb([1, 2]))
    dispatcher.receive("one", codec.encode(Ready(5)))
    dispatcher.receive("one", codec.encode(Plan(4, 0)))
    dispatcher.receive("one", bytes(codec.MAX_MESSAGE_BYTES + 1))
    dispatcher.receive("stranger", codec.encode(Plan(5, 0)))
    assert dispatcher.rejected == {"malformed": 2, "stale": 1, "oversized": 1, "misaddressed": 1}
    assert dispatcher.examples["malformed"].startswith("link 'b': ")
    dispatcher.receive("one", codec.encode(Plan(5, 0)))
    assert dispatcher.collect() == ({1: Plan(5, 0)}, [])


def test_any_message_takes_a_will_back():
    dispatcher, _ = board_with_agents()
    dispatcher.receive("one", codec.encode(Gone()))
    assert dispatcher.gone.keys() == {1}
    dispatcher.receive("one", codec.encode(Plan(1, 0)))
    assert not dispatcher.gone
