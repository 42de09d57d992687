"""What a radio chip does for its processor: assess, send, filter, and send and await ACKs."""

import math
from collections.abc import Callable, Collection
from typing import Any, Protocol

from air_interface.nodes import frames
from air_interface.nodes.calls import Assess, Listen, Send
from air_interface.nodes.frames import BROADCAST
from air_interface.nodes.messages import Assessed, Event, Outcome, Received, Receiving, Sent
from channel_emulator.nodes.agenda import ACK_TIMEOUT, FRAME_END, FRAME_START, RADIO_TASK, Agenda
from channel_emulator.nodes.decoding import milliwatts
from channel_emulator.nodes.directory import Directory
from channel_emulator.nodes.radio import Radio
from channel_emulator.nodes.reception import Medium
from channel_emulator.nodes.transmission import Transmission
from channel_emulator.nodes.tunings import Tunings
from channel_emulator.nodes.world import NodeWorld

Tell = Callable[[int, int, type[Event], tuple[Any, ...]], None]
"""Gives a node an event at a true time: its type, and the fields that follow `now`."""

_FRAMES_REMEMBERED = 16
_OWN_PANS = frames.PAN, BROADCAST, None
_ACKS = [frames.ack_frame(sequence) for sequence in range(256)]


def _dbm(mw: float) -> float:
    return round(1000 * math.log10(mw)) / 100


class Watcher(Protocol):
    """Of what leaves no trace in a `Stretch`. It must change nothing."""

    def tuned(self, radio: Radio, now: int) -> None:
        """Its listening, its clock or its life has changed."""

    def assessed(self, node: int, start: int, end: int, channel: int, busy: bool) -> None: ...

    def awaited_ack(self, frame: Transmission, until: int) -> None: ...

    def took(self, node: int, frame: Transmission) -> None: ...


class Chips:
    def __init__(
        self, world: NodeWorld, medium: Medium, agenda: Agenda, tunings: Tunings, tell: Tell
    ) -> None:
        self.radios = [Radio(node, power) for node, power in enumerate(world.powers_dbm)]
        self.ended: list[Transmission] = []
        self.heard: list[list[Transmission]] = [[] for _ in world.ids]
        """The last few frames that each node was given."""
        self.wanting_starts: set[int] = set()
        self.directory = Directory()
        self.watcher: Watcher | None = None
        transceiver = world.transceiver
        self._nodes = len(world.ids)
        self._medium, self._agenda, self._tell = medium, agenda, tell
        self._tunings = tunings
        self._airtimes = [transceiver.airtime_us(length) for length in range(128)]
        self._turnaround_us = transceiver.turnaround_us
        self._assessment_us = transceiver.assessment_us
        self._ack_wait_us = transceiver.ack_wait_us
        self._preamble_us = world.phy.preamble_us
        self._busy_mw = milliwatts(transceiver.busy_dbm) * (1 - 1e-9)
        self._attentive: set[int] = set()
        """Those to whom others' frames matter: they have no filter, or stay on to receive."""
        self._awaiting: dict[int, int] = {}
        """Those who await an ACK, with its sequence number."""

    def listen(self, radio: Radio, listen: Listen, now: int) -> None:
        if listen == radio.listening:
            return
        lock = self._reception(radio, now) if listen.channel is not None or listen.windows else None
        radio.meter(now)
        radio.listening = listen
        radio.retune(now)
        if lock and radio.channel_at(now) == lock.channel:
            radio.resume(lock)
        self._tunings.note_listening(radio, now)
        if listen.windows or (listen.channel is not None and not listen.filter):
            self._attentive.add(radio.node)
        else:
            self._attentive.discard(radio.node)
        if self.watcher:
            self.watcher.tuned(radio, now)

    def lead_us(self, radio: Radio, send: Send) -> int:
        return radio.lookahead_us + self._assessment_us if send.if_clear else radio.lookahead_us

    def send(self, radio: Radio, send: Send, now: int) -> None:
        due = now + self._assessment_us if send.if_clear else now
        if send.at is not None:
            due = max(due, radio.clock.time_of(send.at) - radio.lookahead_us)
        self._plan(radio, send, due)

    def assess(self, radio: Radio, assess: Assess, now: int) -> None:
        self._plan(radio, assess, now + self._assessment_us)

    def adjust_clock(self, radio: Radio, now: int, drift_ppb: int, jump_us: int) -> None:
        """Its windows so far go by the clock as it was."""
        self._medium.settle(radio, now)
        radio.meter(now)
        radio.clock.adjust(now, drift_ppb, jump_us)
        if self.watcher:
            self.watcher.tuned(radio, now)

    def switch_off(self, radio: Radio, now: int) -> None:
        if frame := radio.on_air:
            left_us = frame.end - max(now, frame.start)
            frame.end, radio.on_air = frame.end - left_us, None
            radio.sending_us -= left_us
            if frame.start < now:
                frame.fate = None if frame.addressee is None else "fault"
                self.ended.append(frame)
            else:
                self._medium.withdraw(frame)
        radio.switch_off(now)
        self.heard[radio.node].clear()
        self._attentive.discard(radio.node)
        self.wanting_starts.discard(radio.node)
        self._awaiting.pop(radio.node, None)
        if self.watcher:
            self.watcher.tuned(radio, now)

    def concerned(self, sender: Radio) -> Collection[int]:
        """All to whom the start or the end of its frame could matter."""
        if (frame := sender.on_air) is None:
            return ()
        return {*self._audience(frame), *(self.wanting_starts & frame.reach.hearers)}

    def do_task(self, radio: Radio, now: int) -> None:
        task = radio.task
        if task is None or radio.task_due != now:
            return
        radio.task_due = -1
        if type(task) is Assess:
            radio.task, (busy, mw) = None, self._assess(radio, task.channel, now)
            self._tell(radio.node, now, Assessed, (busy, _dbm(mw)))
        elif task.if_clear and self._assess(radio, task.channel, now)[0]:
            radio.task = None
            self._tell(radio.node, now, Sent, ("busy",))
        elif radio.on_air:  # the ACK that it owes goes first
            self._plan(radio, task, radio.on_air.end)
        else:
            data, start = task.data, now + radio.lookahead_us
            to = self.directory.destination(radio.node, data, self.heard[radio.node])
            radio.last_sent = self._transmit(
                radio, now, start, task.channel, task.power_dbm, data, to, False
            )

    def start_frame(self, sender: Radio, now: int) -> None:
        frame = sender.on_air
        if frame is None or frame.start + self._preamble_us != now:
            return
        for node in self.wanting_starts & frame.reach.hearers:
            radio = self.radios[node]
            self._medium.settle(radio, now)
            if radio.is_up and radio.lock is frame:
                fields = *self._described(frame, radio), radio.clock.read(frame.end)
                self._tell(node, now, Receiving, fields)

    def end_frame(self, sender: Radio, now: int) -> None:
        frame = sender.on_air
        if frame is None or frame.end != now:
            return
        sender.on_air = None
        self.ended.append(frame)
        others = self._medium.overlapping(frame.channel, frame.start, now, frame)
        for node in self._audience(frame):
            radio = self.radios[node]
            if not others and node != frame.addressee and radio.has_missed(frame):
                continue
            fate = self._medium.fate(frame, radio, others)
            if node == frame.addressee:
                frame.fate = fate
            if fate == "received":
                self._take(radio, frame, now)
                if self.watcher:
                    self.watcher.took(node, frame)
        if frame.automatic:
            return
        assert type(sender.task) is Send
        if sender.task.await_ack:
            sender.ack_until = now + self._ack_wait_us
            self._awaiting[sender.node] = frames.sequence_of(frame.data)
            self._agenda.add(sender.ack_until, ACK_TIMEOUT, sender.node)
        else:
            self._end_sending(sender, now, "sent", None)

    def give_ack_up(self, radio: Radio, now: int) -> None:
        if radio.ack_until == now and radio.node in self._awaiting:
            self._end_sending(radio, now, "no-ack", None)

    def _reception(self, radio: Radio, now: int) -> Transmission | None:
        """Only of a frame that concerns it: any other may have ended already, in this round."""
        if radio.listening.channel is None and not radio.listening.windows:
            return None
        self._medium.settle(radio, now)
        lock = radio.lock
        return lock if lock and lock.end > now and radio.node in self._audience(lock) else None

    def _plan(self, radio: Radio, task: Send | Assess, due: int) -> None:
        radio.task, radio.task_due = task, due
        self._agenda.add(due, RADIO_TASK, radio.node)

    def _assess(self, radio: Radio, channel: int, now: int) -> tuple[bool, float]:
        start = now - self._assessment_us
        if radio.listening.channel != channel:
            radio.stay_on(start, now)
            if radio.channel_at(start) != channel:
                radio.retune(now)
        mw = self._medium.peak_power(radio.node, channel, start, now)
        busy = mw >= self._busy_mw or radio.deaf_until - radio.turnaround_us > start
        if self.watcher:
            self.watcher.assessed(radio.node, start, now, channel, busy)
        return busy, mw

    def _transmit(
        self,
        radio: Radio,
        now: int,
        start: int,
        channel: int,
        power_dbm: float,
        data: bytes,
        to: int | None,
        automatic: bool,
    ) -> Transmission:
        node, end = radio.node, start + self._airtimes[len(data)]
        reach = self._medium.coverage.reach(node, channel, power_dbm, start)
        addressee = to if to is not None and to < self._nodes and to != node else None
        has_good_fcs = automatic or frames.has_good_fcs(data)
        is_ack = automatic or (has_good_fcs and frames.is_ack(data))
        acknowledges = frames.sequence_of(data) if is_ack else None
        frame = Transmission(
            start,
            end,
            node,
            channel,
            power_dbm,
            data,
            to,
            addressee,
            acknowledges,
            reach,
            automatic,
            has_good_fcs,
            automatic or frames.pan_of(data) in _OWN_PANS,
        )
        self._tunings.note(node, channel, now)
        radio.on_air, radio.deaf_until = frame, end + radio.turnaround_us
        radio.retune(end)
        radio.stay_on(now, end)
        radio.sending_us += end - start
        self._medium.add(frame)
        self._agenda.add(end, FRAME_END, node)
        if self.wanting_starts:
            self._agenda.add(start + self._preamble_us, FRAME_START, node)
        return frame

    def _audience(self, frame: Transmission) -> Collection[int]:
        if frame.to == BROADCAST:
            return frame.audience
        nodes = self._attentive & frame.reach.hearers if self._attentive else set()
        if frame.acknowledges is not None:  # an ACK has no address
            for node, sequence in self._awaiting.items():
                if sequence == frame.acknowledges:
                    nodes.add(node)
        if frame.addressee is not None:
            nodes.add(frame.addressee)
        return nodes

    def _take(self, radio: Radio, frame: Transmission, now: int) -> None:
        node, data, listening = radio.node, frame.data, radio.listening
        is_ack = frame.acknowledges is not None
        if is_ack and self._awaiting.get(node) == frame.acknowledges:
            frame.receivers += 1
            self._end_sending(radio, now, "acked", _dbm(self._medium.power(frame, node)))
            return
        passes = frame.has_good_fcs and (frame.has_own_pan or node in self.directory.self_named)
        for_it = passes and frame.to == node and not is_ack
        if listening.channel is None and not listening.windows:  # it was on only for an ACK
            frame.fate = "receiver-off" if frame.to == node else frame.fate
        elif for_it or (passes and frame.to == BROADCAST) or not listening.filter:
            frame.receivers += 1
            heard = self.heard[node]
            heard.append(frame)
            del heard[:-_FRAMES_REMEMBERED]
            self._tell(node, now, Received, (data, *self._described(frame, radio)))
            if for_it and listening.ack and frames.wants_ack(data):
                ack, start = _ACKS[frames.sequence_of(data)], now + self._turnaround_us
                self._transmit(
                    radio, now, start, frame.channel, radio.power_dbm, ack, frame.sender, True
                )
        elif frame.to == node and not passes:
            frame.fate = None

    def _described(self, frame: Transmission, radio: Radio) -> tuple[int, float, int]:
        power_dbm = _dbm(self._medium.power(frame, radio.node))
        return frame.channel, power_dbm, radio.clock.read(frame.start)

    def _end_sending(self, radio: Radio, now: int, outcome: Outcome, dbm: float | None) -> None:
        assert radio.last_sent is not None
        radio.stay_on(radio.last_sent.end, now)
        if self.watcher and outcome != "sent":
            self.watcher.awaited_ack(radio.last_sent, now)
        radio.task, radio.ack_until = None, now
        self._awaiting.pop(radio.node, None)
        self._tell(radio.node, now, Sent, (outcome, radio.clock.read(radio.last_sent.start), dbm))
