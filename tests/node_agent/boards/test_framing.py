from hypothesis import given
from hypothesis import strategies as st

from node_agent.boards.framing import Deframer, frame

awkward = st.lists(st.sampled_from(b"\xc0\xdb\xdc\xdd\x00a"), max_size=20).map(bytes)
any_bytes = st.binary(max_size=40) | awkward
payloads = any_bytes.filter(bool)


def pieces_of(data, size):
    deframer = Deframer()
    chunks = (data[at : at + size] for at in range(0, len(data), size))
    return [*(piece for chunk in chunks for piece in deframer.feed(chunk)), *deframer.flush()]


def payloads_in(data, size=7):
    return [piece.data for piece in pieces_of(data, size) if piece.is_payload]


def test_a_frame_is_slip_around_the_standard_check_value():
    assert frame(b"123456789") == b"\xc0123456789" + bytes.fromhex("2639f4cb") + b"\xc0"
    assert frame(b"\xc0\xdb").startswith(b"\xc0\xdb\xdc\xdb\xdd")


@given(st.lists(st.tuples(any_bytes, payloads)), st.integers(1, 50))
def test_every_sound_frame_arrives_whatever_lies_between(parts, size):
    line = b"".join(noise + frame(payload) for noise, payload in parts)
    assert payloads_in(line, size) == [payload for _, payload in parts]


@given(payloads, st.data())
def test_a_damaged_frame_is_dropped_and_costs_no_other(payload, data):
    damaged = bytearray(frame(payload))
    damaged[data.draw(st.integers(0, len(damaged) - 1))] ^= data.draw(st.integers(1, 255))
    assert payloads_in(frame(b"before") + damaged + frame(b"after")) == [b"before", b"after"]


@given(st.text(), st.text(), st.integers(1, 50))
def test_text_between_frames_is_passed_on_whole(first, second, size):
    pieces = pieces_of(first.encode() + frame(b"x") + second.encode(), size)
    assert b"".join(p.data for p in pieces if not p.is_payload).decode() == first + second


def test_text_is_not_held_back_until_the_next_frame():
    assert list(Deframer().feed(frame(b"x") + b"stuck here\n"))[-1] == (b"stuck here\n", False)


@given(st.lists(st.binary(min_size=1, max_size=6).map(frame) | st.binary(max_size=3), min_size=1))
def test_the_short_cut_for_a_lone_frame_takes_only_what_feeding_would_give_alone(parts):
    if data := b"".join(parts):
        lone = Deframer().lone_payload(data)
        assert lone is None or list(Deframer().feed(data)) == [(lone, True)]
        assert lone is not None or len(parts) > 1 or len(data) < 4
