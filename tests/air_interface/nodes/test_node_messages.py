"""Strategies come from the definitions, so a new message or key is covered by itself."""

import contextlib

import msgpack
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec import inspect as types

from air_interface import codec
from air_interface.joining import Down, Response, Up
from air_interface.nodes.messages import MESSAGES
from air_interface.slotted.messages import MESSAGES as OF_LINKS
from node_agent.airs import MESSAGES as OF_ANY_AIR
from spatial_csma.conformance.transcripts import plain, with_defaults
from tests.support.protocol_page import NODE_EXAMPLES

KINDS = MESSAGES.requests + MESSAGES.responses


def values_of(node):
    match node:
        case types.Metadata():
            return values_of(node.type)
        case types.StructType():
            return st.builds(node.cls, **{f.name: values_of(f.type) for f in node.fields})
        case types.UnionType():
            return st.one_of(*map(values_of, node.types))
        case types.VarTupleType():
            return st.lists(values_of(node.item_type), max_size=3).map(tuple)
        case types.TupleType():
            return st.tuples(*map(values_of, node.item_types))
        case types.DictType():
            return st.dictionaries(values_of(node.key_type), values_of(node.value_type), max_size=2)
        case types.LiteralType():
            return st.sampled_from(node.values)
        case types.IntType():
            return st.integers(-(2**63) if node.ge is None else node.ge, node.le or 2**63 - 1)
        case types.BytesType():
            return st.binary(min_size=node.min_length or 0, max_size=node.max_length or 127)
        case types.StrType():
            return st.text(min_size=node.min_length or 0, max_size=9)
    return {
        types.FloatType: st.floats(allow_nan=False),
        types.BoolType: st.booleans(),
        types.NoneType: st.none(),
    }[type(node)]


def decode(messages, like, payload):
    return (messages.decode_up if isinstance(like, Response) else messages.decode_down)(payload)


@pytest.mark.parametrize("kind", KINDS, ids=lambda kind: kind.__name__)
def test_a_message_survives_the_wire_and_another_library(kind):
    @settings(max_examples=20)
    @given(values_of(types.type_info(kind)))
    def survives(message):
        payload = codec.encode(message)
        assert msgpack.unpackb(payload, use_list=False) == plain(message)
        spelled_out = msgpack.packb(with_defaults(message) | {"added_later": [1]})
        for messages, data in (MESSAGES, payload), (OF_ANY_AIR, payload), (MESSAGES, spelled_out):
            assert decode(messages, message, data) == message
        with pytest.raises(codec.MalformedMessageError):
            decode(OF_LINKS, message, payload)

    survives()


@given(
    st.sampled_from(NODE_EXAMPLES), st.integers(0, 500), st.binary(max_size=4), st.integers(0, 3)
)
def test_damaged_bytes_give_a_message_or_our_own_error(message, at, inserted, removed):
    payload = codec.encode(message)
    at %= len(payload)
    with contextlib.suppress(codec.MalformedMessageError):
        damaged = payload[:at] + inserted + payload[at + removed :]
        assert isinstance(decode(MESSAGES, message, damaged), Up | Down)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        ({"call": "sleep"}, "'sleep'"),
        ({"call": "send", "data": "text", "channel": 11, "power_dbm": 0}, "Expected `bytes`"),
        ({"call": "assess", "channel": 256}, "<= 255"),
        ({"call": "keep", "packet": bytes(9)}, "length <= 8"),
        ({"call": "release", "packet": bytes(8), "cause": "bored"}, "'bored'"),
    ],
)
def test_an_invalid_call_is_refused_with_its_place(call, cause):
    with pytest.raises(codec.MalformedMessageError, match=rf"{cause}.*calls\[0\]"):
        MESSAGES.decode_up(msgpack.packb({"type": "calls", "seq": 1, "calls": [call]}))
