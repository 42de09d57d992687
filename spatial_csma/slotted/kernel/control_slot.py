"""One control slot, in the steps and the order of `channel_emulator.slotted.control_slot`."""

from channel_emulator.slotted.airtime import BYTES_PER_VALUE
from channel_emulator.slotted.control_slot import MAX_ASK_ROUNDS
from spatial_csma.slotted.kernel import state
from spatial_csma.slotted.kernel.compiler import call, compiled
from spatial_csma.slotted.kernel.hearing import meter_listening, set_alarm
from spatial_csma.slotted.kernel.numbers import include, take_lowest
from spatial_csma.slotted.kernel.state import NONE, Air, PlannedFrame, Radio
from spatial_csma.slotted.kernel.structs import Rows


@compiled
def run_control_slot(air: Air) -> None:
    air.frame_count = air.word_count = air.heard_count = air.question_count = air.now = 0
    for link in range(air.links):
        radio = air.radios[link]
        if not radio.is_asleep:
            radio.then = state.START
            radio.mini_slot = radio.draws = radio.note_count = 0
            radio.first_heard = radio.last_busy = NONE
            _take_turn(air, radio)
    for mini_slot in range(air.mini_slots if air.is_disturbed else 0):
        include(air.agenda, 0, mini_slot)
    ask_rounds = 0
    while air.now != NONE:
        _wake(air)
        while air.has_asks:
            ask_rounds += 1
            if ask_rounds > MAX_ASK_ROUNDS:
                air.error, air.failed_link = state.TOO_MANY_ASKS, _next_link(air, air.askers, 0, 0)
                return
            _serve_asks(air)
        air.agenda[air.now >> 6] &= ~(1 << (air.now & 63))
        if air.first_frames[air.now] != NONE or air.is_disturbed:
            call(air.carry, air, _going_out(air))
        air.now = take_lowest(air.agenda, 0, air.time_words, air.now)


@compiled
def _take_turn(air: Air, radio: Radio) -> None:
    """Call the MAC until it has to wait, and put its plan on the agenda."""
    index = air.frame_count
    air.exchanges += 1
    air.turn = radio.link
    while True:
        radio.waiting = state.RESTS
        call(radio.mac, radio, radio.then)
        radio.first_heard = NONE
        if radio.waiting != state.GOES_ON:
            break
    while index < air.frame_count:
        _schedule(air, radio, index)
        index += 1
    if radio.waiting == state.ASKS:
        air.has_asks = True
        include(air.askers, 0, radio.link)
    elif radio.waiting == state.LISTENS and radio.only_on == state.ON_TIME:
        set_alarm(air, radio.link, radio.until)


@compiled
def _schedule(air: Air, radio: Radio, index: int) -> None:
    frame = air.frames[index]
    at = frame.mini_slot
    if at == NONE:  # the frame belongs to an ask
        return
    if air.meters_energy and not air.error and _payload_bytes(frame) > air.most_payload_bytes:
        air.error, air.failed_link, air.misfit = state.MISFIT, radio.link, index
    frame.sender, frame.planned_at, frame.next = radio.link, radio.mini_slot, NONE
    if air.first_frames[at] == NONE:
        air.first_frames[at] = index
    else:
        air.frames[air.last_frames[at]].next = index
    air.last_frames[at] = index
    include(air.agenda, 0, at)
    if frame.if_idle:
        radio.assesses = True
        if air.meters_energy:
            meter_listening(air, radio.link, radio.mini_slot, at)


@compiled
def _payload_bytes(frame: PlannedFrame) -> int:
    return BYTES_PER_VALUE * frame.value_count + frame.data_size


@compiled
def _wake(air: Air) -> None:
    link = _next_link(air, air.alarms, air.now, 0)
    while link != NONE:
        radio = air.radios[link]
        radio.mini_slot = air.now
        if air.meters_energy:
            meter_listening(air, link, radio.start, air.now)
        _take_turn(air, radio)
        link = _next_link(air, air.alarms, air.now, link)


@compiled
def _next_link(air: Air, sets: Rows[int], which: int, at_least: int) -> int:
    return take_lowest(sets, which * air.link_words, air.link_words, at_least)


@compiled
def _going_out(air: Air) -> int:
    """Drop this mini-slot's frames whose CCA was busy, and return the first of the others."""
    index = first = air.first_frames[air.now]
    air.first_frames[air.now] = last = NONE
    while index != NONE:
        frame = air.frames[index]
        if not (frame.if_idle and air.radios[frame.sender].last_busy >= frame.planned_at):
            last = index
        elif last == NONE:
            first = frame.next
        else:
            air.frames[last].next = frame.next
        index = frame.next
    return first


@compiled
def _serve_asks(air: Air) -> None:
    # The replies are read while the next round's questions are put, so the rounds take turns.
    air.question_count = air.questions_per_round * (air.question_count <= air.questions_per_round)
    air.has_asks = False
    link, first, last = _next_link(air, air.askers, 0, 0), NONE, NONE
    while link != NONE:
        _put_questions(air, air.radios[link])
        # The ask's frame, which goes on no agenda, keeps the askers in line.
        ask = air.radios[link].ask
        air.frames[ask].sender, air.frames[ask].next = link, NONE
        if last == NONE:
            first = ask
        else:
            air.frames[last].next = ask
        link, last = _next_link(air, air.askers, 0, link), ask
    link = _next_link(air, air.addressees, 0, 0)
    while link != NONE:
        _answer(air, air.radios[link])
        link = _next_link(air, air.addressees, 0, link)
    while first != NONE:
        _take_turn(air, air.radios[air.frames[first].sender])
        first = air.frames[first].next


@compiled
def _put_questions(air: Air, asker: Radio) -> None:
    air.ask_counts[air.frames[asker.ask].kind] += 1
    for index in range(asker.first_asked, asker.first_asked + asker.asked_count):
        question = air.questions[index]
        question.asker, question.next, question.value_count = asker.link, NONE, NONE
        radio = air.radios[question.link]
        if call(air.passes, asker, radio.link) and not radio.is_asleep:
            if radio.question == NONE:
                radio.question = index
            else:
                air.questions[radio.last_question].next = index
            radio.last_question = index
            include(air.addressees, 0, radio.link)


@compiled
def _answer(air: Air, radio: Radio) -> None:
    air.exchanges += 1
    air.turn = radio.link
    while radio.question != NONE:
        question = air.questions[radio.question]
        call(radio.mac, radio, state.ANSWER)
        if question.value_count != NONE:
            air.replies += 1
            if not call(air.passes, radio, question.asker):
                question.value_count = NONE
        radio.question = question.next
