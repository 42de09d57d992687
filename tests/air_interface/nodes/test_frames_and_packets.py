import pytest
from hypothesis import given
from hypothesis import strategies as st

from air_interface.nodes import frames, packets

addresses = st.integers(0, 0xFFFF)


def bit_by_bit(data):
    crc = 0
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0x8408 if crc & 1 else 0)
    return crc.to_bytes(2, "little")


@given(st.binary(max_size=125))
def test_the_checksum_is_that_of_a_shift_register(data):
    assert frames.checksum(data) == bit_by_bit(data)
    assert frames.checksum(data + frames.checksum(data)) == b"\0\0"


@given(addresses, addresses, st.integers(0, 10**6), st.binary(max_size=116), st.booleans())
def test_a_data_frame_is_read_as_it_was_made(source, to, sequence, payload, ack):
    data = frames.data_frame(source, to, sequence, payload, wants_ack=ack)
    assert len(data) == frames.OVERHEAD_BYTES + len(payload)
    assert frames.read_data_frame(data) == (source, to, sequence % 256, payload)
    assert (frames.destination_of(data), frames.sequence_of(data)) == (to, sequence % 256)
    assert (frames.wants_ack(data), frames.is_ack(data)) == (ack, False)


def test_an_ack_is_for_no_address_and_is_no_data():
    for sequence in range(256):
        data = frames.ack_frame(sequence)
        assert (len(data), frames.sequence_of(data)) == (frames.ACK_BYTES, sequence)
        assert (frames.is_ack(data), frames.wants_ack(data)) == (True, False)
        assert frames.destination_of(data) is frames.read_data_frame(data) is None


@given(st.sampled_from([b"", b"\x41\x98", b"\x61\x98", b"\x41\x29"]), st.binary(max_size=14))
def test_any_bytes_can_be_read_and_the_checksum_is_never_an_address(control, rest):
    data = control + rest
    to, read = frames.destination_of(data), frames.read_data_frame(data)
    assert read is None or read.destination == to
    if len(data) >= frames.ACK_BYTES:
        assert frames.destination_of(data[:-2] + b"\x12\x34") == to


@given(addresses, addresses, st.integers(0, 2**40), st.binary(max_size=20))
def test_a_header_names_its_packet(origin, destination, number, padding):
    header = packets.header_of(origin, destination, number)
    assert (len(header), header[:1]) == (packets.HEADER_BYTES, packets.PACKET_MARK)
    assert packets.addresses_in(header + padding) == (origin, destination)
    assert int.from_bytes(header[5:], "little") == number % 2**24


# Table 7-2 of IEEE 802.15.4-2015, and before it the rule of 2006.
@pytest.mark.parametrize(
    ("version", "to", "source", "one_pan", "pans"),
    [
        (1, 2, 8, 0, "both"),
        (1, 8, 8, 1, "to"),
        (1, 0, 2, 0, "source"),
        (1, 2, 0, 0, "to"),
        (2, 2, 0, 0, "to"),
        (2, 8, 0, 1, ""),
        (2, 0, 8, 0, "source"),
        (2, 0, 2, 1, ""),
        (2, 8, 8, 0, "to"),
        (2, 8, 8, 1, ""),
        (2, 2, 2, 0, "both"),
        (2, 8, 2, 0, "both"),
        (2, 2, 8, 1, "to"),
        (2, 8, 2, 1, "to"),
    ],
)
def test_addresses_are_found_between_the_pans(version, to, source, one_pan, pans):
    mode = {0: 0, 2: 2, 8: 3}
    control = 1 | one_pan << 6 | mode[to] << 10 | version << 12 | mode[source] << 14
    header = control.to_bytes(2, "little") + b"#"
    header += b"PP" * (pans in ("to", "both")) + b"t" * to
    header += b"PP" * (pans in ("source", "both")) + b"s" * source
    assert frames.addresses_of(header + b"CC") == (b"t" * to, b"s" * source)
    assert frames.addresses_of(header + b"C") == (b"", b"")
