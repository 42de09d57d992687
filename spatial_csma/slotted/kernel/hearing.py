"""What a radio makes of a mini-slot, on any medium, and for how long it was on."""

from spatial_csma.slotted.kernel.compiler import bit_count, compiled
from spatial_csma.slotted.kernel.numbers import include
from spatial_csma.slotted.kernel.state import (
    COLLISION,
    FRAME,
    LISTENS,
    NONE,
    ON_BUSY,
    ON_COLLISION,
    ON_FRAME,
    Air,
    Radio,
)


@compiled
def listens(air: Air, radio: Radio) -> bool:
    return (radio.waiting == LISTENS) & (radio.start <= air.now) & (air.now < radio.until)


@compiled
def set_alarm(air: Air, link: int, mini_slot: int) -> None:
    include(air.alarms, mini_slot * air.link_words, link)
    include(air.agenda, 0, mini_slot)


@compiled
def hear(air: Air, radio: Radio, outcome: int, frame: int, power_dbm: float, busy: bool) -> None:
    if busy:
        radio.last_busy = air.now
    if not listens(air, radio):
        return
    index = air.heard_count
    air.heard_count += 1
    heard = air.heard[index]
    heard.mini_slot, heard.outcome, heard.frame = air.now, outcome, frame
    heard.power_dbm, heard.next = power_dbm, NONE
    if radio.first_heard == NONE:
        radio.first_heard = index
    else:
        air.heard[radio.last_heard].next = index
    radio.last_heard = index
    event = radio.only_on
    if (
        ((event == ON_COLLISION) & (outcome == COLLISION))
        | ((event == ON_FRAME) & (outcome == FRAME))
        | ((event == ON_BUSY) & busy)
    ):
        set_alarm(air, radio.link, air.now + 1)


@compiled
def meter_listening(air: Air, link: int, start: int, until: int) -> None:
    first_word = 2 * link * air.time_words
    while start < until:
        end = min(until, (start | 63) + 1)
        span = ((2 << (end - start - 1)) - 1) << (start & 63)
        air.listening[first_word + (start >> 6)] |= span
        start = end


@compiled
def meter_sending(air: Air, link: int) -> None:
    include(air.listening, (2 * link + 1) * air.time_words, air.now)


@compiled
def read_meter(air: Air, radio: Radio) -> None:
    """A mini-slot in which the link sent is not listened in."""
    if radio.waiting == LISTENS:  # for an event that never came
        meter_listening(air, radio.link, radio.start, radio.until)
    for word in range(2 * radio.link * air.time_words, (2 * radio.link + 1) * air.time_words):
        sent = air.listening[word + air.time_words]
        air.spent[radio.link] += bit_count(air.listening[word] & ~sent)
        air.spent[air.links + radio.link] += bit_count(sent)
        air.listening[word] = air.listening[word + air.time_words] = 0
