"""The calls of a built-in MAC. As in the C port, they write plans for the air to carry out."""

from spatial_csma.slotted.kernel import state
from spatial_csma.slotted.kernel.compiler import compiled
from spatial_csma.slotted.kernel.numbers import uniform
from spatial_csma.slotted.kernel.state import NONE, Air, PlannedFrame, Radio


@compiled
def random(radio: Radio) -> float:
    radio.draws += 1
    return uniform(radio.key, radio.air.slot, radio.draws - 1)


@compiled
def shared_random(air: Air, index: int) -> float:
    return uniform(air.shared_key, air.slot, index)


@compiled
def edges(radio: Radio) -> range:
    """The indices of the link's neighbours in `near`, and of their factors f in `factors`."""
    return range(radio.air.near_starts[radio.link], radio.air.near_starts[radio.link + 1])


@compiled
def is_active(radio: Radio, edge: int) -> bool:
    return radio.air.sending[radio.air.near[edge]] & radio.discovers


@compiled
def decide(radio: Radio, active: bool) -> None:
    radio.active, radio.updated = active, True


@compiled
def sleep_while_empty(radio: Radio) -> None:
    radio.sleeps = radio.sleeps_while_empty = True


@compiled
def send(radio: Radio, kind: int, at: int) -> PlannedFrame:
    """Plan a frame. The caller may change it, and `put` its payload."""
    air = radio.air
    frame = air.frames[air.frame_count]
    air.frame_count += 1
    frame.kind, frame.mini_slot, frame.payload = kind, at, air.word_count
    frame.if_idle, frame.end, frame.value_count, frame.data_size = False, state.TRANSMITTER, 0, 0
    return frame


@compiled
def put(air: Air, value: float) -> None:
    air.words[air.word_count] = value
    air.word_count += 1


@compiled
def wait_for(radio: Radio, event: int, start: int, until: int, then: int) -> None:
    radio.waiting, radio.then = state.LISTENS, then
    radio.only_on, radio.start, radio.until = event, start, until


@compiled
def listen(radio: Radio, until: int, then: int) -> None:
    wait_for(radio, state.ON_TIME, radio.mini_slot, until, then)
    if until == radio.mini_slot:
        radio.waiting = state.GOES_ON


@compiled
def outcome_at(radio: Radio, mini_slot: int) -> int:
    index = radio.first_heard
    while index != NONE:
        heard = radio.air.heard[index]
        if heard.mini_slot == mini_slot:
            return heard.outcome
        index = heard.next
    return state.IDLE


@compiled
def ask_active_neighbours(radio: Radio, kind: int, then: int) -> None:
    air = radio.air
    radio.first_asked = air.question_count
    for edge in edges(radio):
        if is_active(radio, edge):
            air.questions[air.question_count].link = air.near[edge]
            air.question_count += 1
    radio.asked_count = air.question_count - radio.first_asked
    radio.waiting, radio.then = state.GOES_ON, then
    if radio.asked_count:
        radio.waiting, radio.ask = state.ASKS, air.frame_count
        send(radio, kind, NONE)


@compiled
def reply(radio: Radio, value_count: int) -> None:
    """Answer the present question. The caller then has to `put` the values."""
    question = radio.air.questions[radio.question]
    question.payload, question.value_count = radio.air.word_count, value_count


@compiled
def note(radio: Radio, name: int, value: float) -> None:
    air = radio.air
    if not air.records_notes:
        return
    first = place = radio.link * state.NOTES_PER_LINK
    while place < first + radio.note_count and air.own_notes[place].name != name:
        place += 1
    radio.note_count = max(radio.note_count, place - first + 1)
    air.own_notes[place].name, air.own_notes[place].value = name, value
