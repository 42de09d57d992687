import math

import pytest

from air_interface.errors import InputError, RunError
from air_interface.joining import Failure
from air_interface.slotted.messages import Slot, Wake
from channel_emulator.slotted.core import SlotEmulator
from node_agent.agent.responder import Responder
from node_agent.catalogue import Catalogue, load_policy
from node_agent.weights import WEIGHTS, logistic
from tests.support.simulation import TRIANGLE, policy, policy_file, scenario_of, simulate


def welcomed_responder(**overrides):
    responder = Responder(Catalogue())
    return responder, responder.handle(
        next(SlotEmulator(scenario_of(TRIANGLE, **overrides).world).start())[0]
    )


def test_a_repeat_is_answered_from_memory_and_an_old_request_not_at_all():
    responder, _ = welcomed_responder()
    first = responder.handle(Slot(2, 0, arrivals=3))
    assert responder.handle(Slot(2, 0, arrivals=3)) is first
    assert responder.handle(Slot(3, 1, acked=True)).queue == 2
    assert responder.handle(Slot(2, 0, arrivals=3)) is None


def test_a_request_out_of_place_is_ignored():
    assert Responder(Catalogue()).handle(Slot(2, 0)) is None
    responder, _ = welcomed_responder()
    assert responder.handle(Wake(2, 5)) is None


def test_a_message_cannot_make_an_agent_load_a_file():
    _, response = welcomed_responder(mac__policy=policy("AlwaysOn"))
    assert isinstance(response, Failure)
    assert "--policy" in response.reason


def test_weights():
    assert WEIGHTS["log"](0) == WEIGHTS["log"](1) == math.log(0.1)
    assert WEIGHTS["log"](10) == WEIGHTS["loglog"](0) == WEIGHTS["log1p"](0) == 0
    assert WEIGHTS["loglog"](100) == pytest.approx(1.5330, abs=1e-4)
    assert WEIGHTS["log1p"](100) == pytest.approx(4.6151, abs=1e-4)
    assert [logistic(x) for x in (-1e9, 0, 1e9)] == [0, 0.5, 1]


def policy_with_mistake(line):
    """Link 1 makes it in slot 3."""
    return policy_file(f"""
        mini_slots = 4
        async def control_slot(self, radio):
            if (radio.link, radio.slot) == (1, 3):
                {line}
    """)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("1 / 0", "ZeroDivisionError"),
        ("raise SystemExit(3)", "SystemExit"),
        ("radio.send('X', at=4)", "mini_slots = 4"),
        ("await radio.listen(until=2); radio.send('X', at=1)", "mini-slot 1 is past"),
        ("radio.send('X', ['text'], at=0)", "could not convert"),
        ("radio.send('X' * 17, at=0)", "1 to 16 characters"),
        ("await radio.ask([9], 'X')", "not a neighbour"),
        ("await __import__('asyncio').sleep(0)", "only its radio"),
        ("await __import__('asyncio').sleep(0.01)", "only its radio"),
        ("radio.queue = 5", "AttributeError"),
    ],
)
def test_a_policys_mistake_is_reported_with_link_slot_and_line(line, cause):
    mine = policy_with_mistake(line)
    with pytest.raises(RunError, match=rf"link '1', slot 3: .*{cause}.*mine\.py, line 7"):
        simulate(TRIANGLE, slots=5, mac__policy=mine)


@pytest.mark.parametrize(
    ("body", "reference", "cause"),
    [
        ("def (", "mine.py:Mine", "mine.py, line 4"),
        ("import absent", "mine.py:Mine", "ModuleNotFoundError.*line 4"),
        ("pass", "mine.py:Mien", "did you mean 'Mine'"),
        ("def control_slot(self, radio): pass", "mine.py:Mine", "async def"),
        ("pass", "mine.py:Mine", "Mine has no method control_slot"),
        (
            "def __init__(self): pass\nasync def control_slot(self, r): pass",
            "mine.py:Mine",
            "use setup",
        ),
        ("pass", "other.py:Mine", "cannot read"),
        ("pass", "mine.py", "expected FILE.py:Class"),
    ],
)
def test_a_bad_policy_file_is_explained(body, reference, cause):
    policy_file(body)
    with pytest.raises(InputError, match=cause):
        load_policy(reference)


@pytest.mark.parametrize(
    ("line", "method"),
    [
        ("heard = radio.listen(until=4)", "listen"),
        ("radio.wait_for('busy', start=0, until=4)", "wait_for"),
        ("radio.ask([], 'X'); await radio.listen(until=4)", "ask"),
    ],
)
def test_a_missing_await_ends_the_run(line, method):
    mine = policy_with_mistake(line)
    with pytest.raises(RunError, match=rf"link '1', slot 3: radio\.{method} .* without `await`"):
        simulate(TRIANGLE, slots=5, mac__policy=mine)
