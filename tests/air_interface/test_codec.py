import contextlib

import msgpack
import msgspec
import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace

from air_interface import codec
from air_interface.joining import Down, Up
from air_interface.slotted import messages as m
from air_interface.slotted.control import (
    MAX_FRAME_BYTES,
    MAX_KIND_LENGTH,
    MAX_MINI_SLOTS,
    Heard,
    Listen,
    Send,
    Sleep,
)
from air_interface.slotted.knowledge import Transceiver
from air_interface.slotted.messages import MESSAGES
from tests.support.protocol_page import EXAMPLES, PAGE, updated_page

counts = st.integers(0, 2**63 - 1)
mini_slots = st.integers(0, MAX_MINI_SLOTS)
values = st.lists(st.floats(allow_nan=False), max_size=5).map(tuple)
flags, kinds = st.booleans(), st.text(max_size=MAX_KIND_LENGTH)
data = st.binary(max_size=MAX_FRAME_BYTES)
ends = st.sampled_from(["transmitter", "receiver"])
powers = st.none() | st.floats(allow_nan=False)


def several(part):
    return st.lists(part, max_size=4).map(tuple)


sends = st.builds(Send, mini_slots, kinds, values, flags, data, ends)
listens = st.builds(Listen, mini_slots, mini_slots, st.sampled_from([None, "busy", "frame"]))
sleeps = st.none() | st.builds(Sleep, st.none() | counts, flags, flags)
plans = st.builds(m.Plan, counts, counts, flags, flags, several(sends), listens, sleep=sleeps)
outcomes = st.sampled_from(["frame", "collision", "sent"])
heard = st.builds(
    Heard, mini_slots, outcomes, st.none() | counts, kinds, values, data, ends, powers
)
radios = st.builds(Transceiver, st.floats(allow_nan=False), powers, powers, flags)
with_the_radios_keys = st.one_of(
    plans,
    st.builds(m.Wake, counts, mini_slots, several(heard)),
    st.builds(m.Slot, counts, counts, flags, ack_power_dbm=powers),
    st.builds(m.Ready, counts, mini_slots, measures_power=flags),
    radios.map(lambda radio: replace(EXAMPLES[0], radio=radio)),
)


def decode(message, payload):
    return (MESSAGES.decode_up if isinstance(message, Up) else MESSAGES.decode_down)(payload)


@given(plans)
def test_a_plan_survives_the_wire(plan):
    assert MESSAGES.decode_up(codec.encode(plan)) == plan


@given(with_the_radios_keys)
def test_bytes_powers_and_sleep_survive_another_library(message):
    plain = msgpack.unpackb(codec.encode(message), use_list=False)
    assert plain == msgspec.to_builtins(message, builtin_types=(bytes,))
    assert decode(message, msgpack.packb(plain)) == message


@pytest.mark.parametrize("message", EXAMPLES, ids=lambda message: type(message).__name__)
def test_another_messagepack_library_agrees(message):
    plain = msgspec.to_builtins(message)
    assert msgpack.unpackb(codec.encode(message), use_list=False) == plain
    assert decode(message, msgpack.packb(plain | {"added_later": [1]})) == message


@given(
    st.sampled_from(EXAMPLES) | with_the_radios_keys,
    st.integers(0, 500),
    st.binary(max_size=4),
    st.integers(0, 3),
)
def test_damaged_bytes_give_a_message_or_our_own_error(message, at, inserted, removed):
    payload = codec.encode(message)
    at %= len(payload)
    with contextlib.suppress(codec.MalformedMessageError):
        decoded = decode(message, payload[:at] + inserted + payload[at + removed :])
        assert isinstance(decoded, Up | Down)


def plan_with(sleep=None, **send):
    sends = [{"mini_slot": 0, "kind": "X"} | send]
    return msgpack.packb({"type": "plan", "seq": 1, "queue": 0, "sends": sends, "sleep": sleep})


@pytest.mark.parametrize(
    ("payload", "cause"),
    [
        (b"", "truncated"),
        (msgpack.packb({"type": "plan", "seq": 1}), "missing required field `queue`"),
        (msgpack.packb({"type": "plan", "seq": 1, "queue": -1}), ">= 0"),
        (msgpack.packb({"type": "slot", "seq": 1, "slot": 0}), "Invalid value 'slot'"),
        (b"\x82\xa4type\xa4gone\xa1x" + b"\x91" * 990_000, "^nested too deeply, in "),
        (b"\x82\xa4type\xa4gone\xa6reason\xa1\xff", "UTF-8.*, in "),
        (bytes(codec.MAX_MESSAGE_BYTES + 1), "the limit is"),
        (plan_with(data=bytes(MAX_FRAME_BYTES + 1)), "length <= 255"),
        (plan_with(data="text"), "Expected `bytes`, got `str`"),
        (plan_with(end="middle"), "'middle'"),
        (plan_with(sleep={"until": -1}), "sleep.until"),
    ],
    ids=[
        *("empty", "missing", "negative", "direction", "deep", "text", "large"),
        *("many bytes", "text for bytes", "end", "sleep"),
    ],
)
def test_an_invalid_message_is_refused_with_its_cause(payload, cause):
    with pytest.raises(codec.MalformedMessageError, match=cause):
        MESSAGES.decode_up(payload)


def test_the_protocol_page_is_true_to_the_definitions():
    assert PAGE.read_text() == updated_page(), "run `make docs`"
