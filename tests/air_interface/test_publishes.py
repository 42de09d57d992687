import pytest
from gmqtt import Message
from gmqtt.mqtt.package import PublishPacket
from hypothesis import given
from hypothesis import strategies as st

from air_interface.mqtt import gmqtt_session

sizes = st.sampled_from([0, 1, 120, 127, 128, 16_380, 16_384, 2_100_000])
messages = st.tuples(
    st.text(min_size=1, max_size=6), st.builds(bytes.__mul__, st.just(b"0"), sizes)
)
PING_RESPONSE = b"\xd0\x00"


class Mqtt311:
    proto_ver = 4


def read(pieces):
    got, left = [], b""
    for piece in pieces:
        left = gmqtt_session.unpack(left + piece, lambda *message: got.append(message), got.append)
    return got, left


@given(messages)
def test_a_packet_is_the_one_that_gmqtt_makes(message):
    assert (
        gmqtt_session.pack(*message) == PublishPacket.build_package(Message(*message), Mqtt311)[1]
    )


@given(st.lists(messages | st.just(PING_RESPONSE), max_size=4), st.lists(st.integers(0, 300)))
def test_packets_come_whole_and_in_order_however_the_stream_is_cut(packets, cuts):
    stream = b"".join(p if p == PING_RESPONSE else gmqtt_session.pack(*p) for p in packets)
    edges = sorted(cuts)
    pieces = [stream[a:b] for a, b in zip([0, *edges], [*edges, None], strict=True)]
    assert read(pieces) == (packets, b"")


@pytest.mark.parametrize("broken", [b"\x30\x03\x00\x01\xff", b"\x30\x03\x00\x09a"])
def test_a_message_with_no_readable_topic_is_skipped(broken):
    assert read([broken + gmqtt_session.pack("a", b"b")]) == ([("a", b"b")], b"")


def test_a_length_that_never_ends_is_not_mqtt():
    with pytest.raises(gmqtt_session.NotMqttError):
        read([b"\x30\xff\xff", b"\xff\xff"])
