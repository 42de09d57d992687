"""The session layer of both sides, over a network in memory that misbehaves."""

import random

import msgpack
from hypothesis import given, settings
from hypothesis import strategies as st

from air_interface import codec
from air_interface.slotted.messages import Gone, Join, Plan, Ready, Slot, Stop
from channel_emulator.lockstep.rounds import drive
from channel_emulator.lockstep.switchboard import Switchboard
from channel_emulator.slotted.core import Emulator
from node_agent.agent.catalogue import Catalogue
from node_agent.agent.responder import Node
from tests.support.simulation import records_of, row_of, scenario_of


@settings(max_examples=25)
@given(st.integers(0, 2**32), st.floats(0, 0.5), st.floats(0, 0.4))
def test_loss_repeats_and_reordering_change_no_result(seed, loss, repeats):
    scenario = scenario_of(row_of(5), slots=15, seed=seed, traffic__rate=0.9, mac__weight="log1p")
    chance, in_flight = random.Random(seed), []
    nodes = {f"agent{n}": Node(Catalogue()) for n in range(5)}
    board = Switchboard(scenario.link_ids, lambda *message: in_flight.append(("down", *message)))

    def deliver(requests):
        board.begin(requests)
        while board.pending:
            if not in_flight:
                board.resend(board.pending)
                in_flight.extend(("up", address, codec.encode(Join(1))) for address in nodes)
            at = chance.randrange(len(in_flight))
            way, address, payload = (
                in_flight[at] if chance.random() < repeats else in_flight.pop(at)
            )
            if chance.random() < loss:
                continue
            if way == "up":
                board.receive(address, payload)
            elif hasattr(request := codec.decode_down(payload), "seq") and (
                response := nodes[address].handle(request)
            ):
                in_flight.append(("up", address, codec.encode(response)))
        return board.collect()[0]

    emulator = Emulator(scenario.world)
    drive(emulator.start(), deliver)
    assert [drive(emulator.run_slot(), deliver) for _ in range(15)] == records_of(scenario)


def board_with_agents():
    sent = []
    board = Switchboard(("a", "b"), lambda to, data: sent.append((to, codec.decode_down(data))))
    board.receive("one", codec.encode(Join(1, "b")))
    board.receive("two", codec.encode(Join(1)))
    return board, sent


def test_refusals_say_why():
    board, sent = board_with_agents()
    for join in (Join(1), Join(1, "b"), Join(1, "c"), Join(2)):
        board.receive("late", codec.encode(join))
    assert [message.reason for _, message in sent if isinstance(message, Stop)] == [
        "too many agents: 3 came for 2 links",
        "link 'b' already has an agent",
        "the layout has no link 'c'",
        "the agent speaks protocol version 2, and the emulator version 1",
    ]


def test_bad_messages_are_counted_and_leave_the_request_open():
    board, _ = board_with_agents()
    board.begin({1: Slot(5, 0)})
    board.receive("one", msgpack.packb([1, 2]))
    board.receive("one", codec.encode(Ready(5)))
    board.receive("one", codec.encode(Plan(4, 0)))
    board.receive("one", bytes(codec.MAX_MESSAGE_BYTES + 1))
    board.receive("stranger", codec.encode(Plan(5, 0)))
    assert board.rejected == {"malformed": 2, "stale": 1, "oversized": 1, "misaddressed": 1}
    assert board.examples["malformed"].startswith("link 'b': ")
    board.receive("one", codec.encode(Plan(5, 0)))
    assert board.collect() == ({1: Plan(5, 0)}, [])


def test_any_message_takes_a_will_back():
    board, _ = board_with_agents()
    board.receive("one", codec.encode(Gone()))
    assert board.gone.keys() == {1}
    board.receive("one", codec.encode(Plan(1, 0)))
    assert not board.gone
