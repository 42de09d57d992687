"""The claim on a run name, over a broker in memory with any delay to each emulator."""

import heapq
import itertools

from hypothesis import given
from hypothesis import strategies as st

from channel_emulator.lockstep.server import Claim


def contest(starts_and_delays):
    """Times are in ticks. Returns the claims, and the most that held the name at once."""
    events, order, claims, most = [], itertools.count(), {}, 0

    def at(time, action, *arguments):
        heapq.heappush(events, (time, next(order), action, arguments))

    def relay(payload):
        for who, (start, delay) in enumerate(starts_and_delays):
            if now >= start - delay:  # it had subscribed
                at(now + delay, lambda who=who: claims[who].receive(payload))

    for who, (start, delay) in enumerate(starts_and_delays):
        handshake = 4 * delay  # two round trips at the least
        claims[who] = Claim(
            lambda payload, delay=delay: at(now + delay, relay, payload), 3 + int(handshake), who
        )
        for tick in range(150):
            at(start + tick, claims[who].tick)
    while events[0][0] < 140:
        now, _, action, arguments = heapq.heappop(events)
        action(*arguments)
        most = max(most, sum(claim.held and not claim.lost for claim in claims.values()))
    return list(claims.values()), most


@given(st.lists(st.tuples(st.floats(0, 40), st.floats(0, 6)), min_size=1, max_size=3))
def test_exactly_one_gets_the_name_and_two_never_hold_it_at_once(emulators):
    claims, most = contest(emulators)
    assert most == sum(claim.held for claim in claims) == 1
    assert all(claim.held != claim.lost for claim in claims)


def test_of_two_holders_that_meet_later_the_older_stays():
    sent = {1: [], 2: []}
    older, newer = (Claim(sent[born].append, 0, born) for born in sent)
    for claim, own in zip((older, newer), sent.values(), strict=True):
        claim.receive(claim._token)
        claim.tick()
        assert claim.held and own
    older.receive(sent[2][-1])
    newer.receive(sent[1][-1])
    assert (older.lost, newer.lost) == (False, True)


def test_a_rival_that_never_gives_way_cannot_renew_the_wait_for_ever():
    claim = Claim(lambda _payload: None, 3, 0)
    for _ in range(200):
        claim.receive(b"\xff" * 9)
        claim.tick()
    assert claim.held
