"""OpenThread's platform ot-rfsim, as a node.

The platform's radio is a state machine that has its own CCA, filter and ACKs. It reports a frame
only as the frame begins. So once it starts its RX-to-TX turnaround, and can hear nothing anyway, it
is run ahead to that moment.

Waking it is costly, so an idle node gets a frame's start, its end and the turnaround in one go,
or none of them if its filter would drop the frame.
"""

import struct

from air_interface.errors import InputError, RunError
from air_interface.joining import Request, Response
from air_interface.nodes.calls import LATEST_US, Assess, Listen, Restarted, Send
from air_interface.nodes.frames import has_good_fcs
from air_interface.nodes.messages import (
    Assessed,
    Boot,
    Booted,
    Calls,
    Event,
    Input,
    Line,
    Received,
    Receiving,
    Sent,
    Serial,
    Start,
)
from air_interface.wording import suggest
from node_agent.agent.responder import GiveUp
from node_agent.nodes.stacks.binaries import Binary
from node_agent.nodes.stacks.rfsim import Kind, Rfsim
from node_agent.nodes.stacks.rfsim_reports import PARAMETERS, Reports, check_input, parameter_of
from node_agent.nodes.state import PendingCalls, TooManyCallsError

_TURNAROUND_US = 40
_SIGNAL = struct.Struct("<BbBQ")
"""A channel, a power in dBm, an error and a length of time."""
_RADIO_STATE = struct.Struct("<BxxBBB")
"""The radio's channel, whether it draws power, its step in the state machine, and its state."""
_ASLEEP = (0, 1)
_IDLE = 0, 2  # a step and a state: ready, with nothing to send
_ABOUT_TO_SEND = (3, 10)  # after an assessment, and before an ACK
_BAD_CHECKSUM = 17
_LONGEST_LINE = 639
_LATE_US = 1000
_PARAMETERS_BY_KEY = {"noise_dbm": "rxsens", "busy_dbm": "ccath"}
"""The platform's sensitivity is also the noise floor from which it measures link margins."""
_HEARD_BELOW_FLOOR_DB = 4.0  # as under OTNS
_COMMANDS_BY_TYPE: dict[str, tuple[str, ...]] = {
    **dict.fromkeys(("router", "reed", "ftd", "br", "matter", "ext"), ()),
    "fed": ("routereligible disable",),
    "med": ("mode rn",),
    "mtd": ("mode rn",),
    "sed": ("mode n",),
    "ssed": ("mode n", "csl period 480000"),
}
"""The commands that make a node one of OTNS's types. A full build starts as a router."""


def recognises(binary: Binary) -> bool:
    return not binary.is_library


def start(binary: Binary, boot: Boot, give_up: GiveUp) -> "OpenThreadNode":
    name = str(boot.mac["policy"])
    if (kind := _type_of(boot)) not in _COMMANDS_BY_TYPE:
        hint = "use the fault jammer" if kind == "wifi" else suggest(kind, _COMMANDS_BY_TYPE)
        raise InputError(f"nodes.file gives it the type {kind!r}, which {name} cannot be; {hint}")
    number = _whole_param(boot, "id", boot.address + 1)
    return OpenThreadNode(boot, Rfsim(binary.path, number, boot, give_up))


class OpenThreadNode:
    """Times are the node's clock. The process counts from the boot, and only goes forward."""

    def __init__(self, boot: Boot, process: Rfsim) -> None:
        self._boot, self._process, self._flash = boot, process, boot.flash
        self.pid = process.process.pid
        self._calls = PendingCalls()
        log_level = _whole_param(boot, "log", 0)
        self._reports = Reports(self._calls, log_level, boot.mac.get("raw_serial") is True)
        process.wants_log = log_level > 0
        self._parameters = {
            name: _whole_dbm(dbm)
            for key, name in _PARAMETERS_BY_KEY.items()
            if isinstance(dbm := boot.mac.get(key), int | float)
        }
        self._least_dbm: float | None = None
        self._now = self._clock = 0
        self._alarm = self._radio_alarm = LATEST_US
        self._unsent: list[tuple[int, int, bytes]] = []
        self._is_idle = self._in_turnaround = False
        self._channel: int | None = None
        self._listening: tuple[int | None, float | None] = None, None
        self._postponed: tuple[int, Assess] | None = None
        """A CCA, and when it begins. The process may have been run ahead to that time."""
        self._task: tuple[int, int, bytes] | None = None
        """The transmission or CCA in progress: the event that ends it, its time and its data."""
        self._incoming: Receiving | None = None

    def ready(self, seq: int) -> Booted:
        return Booted(seq, _TURNAROUND_US, wants_starts=True, own_addresses=True)

    def handle(self, request: Request) -> Response | None:
        if not isinstance(request, Event):
            return None
        if self._calls.failure:
            raise self._calls.failure
        self._now = request.now
        try:
            self._dispatch(request)
            self._catch_up(self._now)
            if not self._unsent:
                self._pass_on_changes()
            if self._postponed and self._postponed[0] <= self._now:
                self._calls.add(self._postponed[1])
                self._postponed = None
        except (RunError, TooManyCallsError, struct.error) as error:
            self.close()
            return self._calls.fail_after_output(request, self._explained(error))
        except BaseException:
            self.close()
            raise
        return Calls(request.seq, 0, self._timer(), self._calls.take())

    def close(self) -> None:
        if self._process.close.alive:
            self._process.show_output()
            self._process.close()

    def _explained(self, error: Exception) -> RunError:
        name = self._boot.mac["policy"]
        if isinstance(error, struct.error):
            return RunError(f"{name} sent an event that is too short")
        return error if isinstance(error, RunError) else RunError(f"{name}: {error}")

    def _pass_on_changes(self) -> None:
        if self._reports.has_reset:
            self._calls.add(Restarted())
            self._set_up()
        if (self._channel, self._least_dbm) != self._listening:
            self._listening = channel, least_dbm = self._channel, self._least_dbm
            unfiltered = Listen(channel, filter=False, ack=False, least_dbm=least_dbm)
            self._calls.add(Listen() if channel is None else unfiltered)
        if (flash := self._process.flash()) != self._flash:
            self._flash = self._calls.flash = flash
            self._reports.network_keys(flash)

    def _dispatch(self, event: Event) -> None:
        if type(event) is Start:
            self._read_answer(event.now)
            self._set_up()
        elif type(event) is Receiving:
            self._begin_frame(event)
        elif type(event) is Received:
            self._end_frame(event.data if has_good_fcs(event.data) else None)
        elif type(event) is Sent or type(event) is Assessed:
            self._end_task(event)
        elif type(event) is Line:
            if len(line := event.line.encode()) > _LONGEST_LINE:
                raise InputError(f"its console takes {_LONGEST_LINE} bytes a line, not {len(line)}")
            self._type(line + b"\n")
        elif type(event) is Serial:
            self._type(event.data)
        elif type(event) is Input:
            self._take_input(event.name, event.value)
        elif self._incoming and event.now > self._incoming.ends:
            self._end_frame(None)

    def _type(self, data: bytes) -> None:
        self._catch_up(self._now)
        self._send((Kind.UART, self._now, data))
        if data.startswith(b"ccathreshold "):
            self._send((Kind.GET_PARAMETER, self._now, parameter_of("ccath", 0)))

    def _take_input(self, name: str, value: int) -> None:
        check_input(name, value)
        self._catch_up(self._now)
        if name == "log":
            self._reports.reported_level = value
            self._process.wants_log |= value > 0
            return
        self._parameters[name] = value
        if name == "rxsens":
            self._least_dbm = value - _HEARD_BELOW_FLOOR_DB
        self._send((Kind.SET_PARAMETER, self._now, parameter_of(name, value)))

    def _set_up(self) -> None:
        self._reports.has_reset = False
        for name in PARAMETERS:
            kind = Kind.SET_PARAMETER if name in self._parameters else Kind.GET_PARAMETER
            self._send((kind, self._clock, parameter_of(name, self._parameters.get(name, 0))))
        for command in _COMMANDS_BY_TYPE[_type_of(self._boot)]:
            self._send((Kind.UART, self._clock, f"{command}\n".encode()))

    def _begin_frame(self, frame: Receiving) -> None:
        """A frame is reported after its preamble, so the process may be past its first bit."""
        if not self._task:
            self._catch_up(frame.began - 1)
        if not self._task and self._clock < frame.ends:
            self._end_frame(None)
            start, self._incoming = max(frame.began, self._clock), frame
            signal = _SIGNAL.pack(frame.channel, _whole_dbm(frame.power_dbm), 0, frame.ends - start)
            self._unsent.append((Kind.FRAME_START, start, signal))
            if not self._is_idle or self._alarm <= frame.ends + _LATE_US:
                self._send()

    def _end_frame(self, data: bytes | None) -> None:
        if (frame := self._incoming) is None:
            return
        end = min(frame.ends, self._now)
        self._catch_up(end)
        error, self._incoming = _BAD_CHECKSUM if data is None else 0, None
        if self._unsent and data and self._reports.is_for_another(data):
            self._unsent.clear()
            return
        length = frame.ends - frame.began
        signal = _SIGNAL.pack(frame.channel, _whole_dbm(frame.power_dbm), error, length)
        self._send_end(Kind.RECEIVED, end, signal + bytes([frame.channel]) + (data or bytes(5)))

    def _end_task(self, event: Sent | Assessed) -> None:
        assert self._task is not None
        kind, end, signal = self._task
        self._catch_up(end)
        self._task = None
        if isinstance(event, Assessed):
            signal = signal[:1] + struct.pack("bB", _whole_dbm(event.power_dbm), 0) + signal[3:]
        self._send_end(kind, end, signal)

    def _send_end(self, kind: int, end: int, data: bytes) -> None:
        """After a frame or a CCA the radio turns round, and nothing can reach it meanwhile."""
        turned = Kind.ALARM, max(end, self._clock) + _TURNAROUND_US, b""
        self._send((kind, end, data), *[turned] * (self._alarm > end + _LATE_US))

    def _held_until(self) -> int:
        """The process must wait here: it gives up a task or a frame 1 us after that should end."""
        until = self._task[1] if self._task else LATEST_US
        return min(until, self._incoming.ends) if self._incoming else until

    def _timer(self) -> int | None:
        if self._postponed:
            return self._postponed[0]
        due = min(self._alarm, self._radio_alarm)
        if due < self._held_until():
            return due
        # No event tells of a lost frame, so a timer just after its end does.
        return self._incoming.ends + 2 if self._incoming else None

    def _catch_up(self, time: int) -> None:
        while self._alarm <= time or self._radio_alarm <= time or self._in_turnaround:
            due = min(self._alarm, self._radio_alarm)
            if due > self._held_until() or (due > time and self._radio_alarm >= LATEST_US):
                return
            # After a freeze it goes on from the present.
            is_late = due < time - _LATE_US and self._held_until() == LATEST_US
            self._send((Kind.ALARM, time if is_late and not self._in_turnaround else due, b""))

    def _send(self, *events: tuple[int, int, bytes]) -> None:
        """Each event has its kind, its time and its data."""
        clock, times = self._clock, []
        for kind, time, data in (*self._unsent, *events):
            self._process.post(kind, delay := time - clock if time > clock else 0, data)
            times.append(clock := clock + delay)
        self._unsent.clear()
        for time in times:
            self._read_answer(time)

    def _read_answer(self, time: int) -> None:
        self._clock, self._reports.latest_status = time, b""
        if self._radio_alarm <= time:
            self._radio_alarm = LATEST_US
        drift_ppm = self._parameters.get("clkdrift", 0)
        for kind, delay, data in self._process.until_asleep():
            if kind == Kind.ALARM:
                self._alarm = self._after(delay or 1, drift_ppm)
            elif kind == Kind.RADIO_STATE:
                channel, power, step, state = _RADIO_STATE.unpack_from(data)
                # Woken early, a fast radio would give up the CCA or the frame that it waits for.
                self._radio_alarm = self._after(delay or LATEST_US, min(drift_ppm, 0))
                self._is_idle, self._in_turnaround = (step, state) == _IDLE, step in _ABOUT_TO_SEND
                self._channel = None if power in _ASLEEP else channel
            elif kind in (Kind.FRAME_START, Kind.SAMPLE):
                self._begin_task(kind, data)
            elif kind == Kind.UART:
                self._reports.write(data)
            elif kind == Kind.STATUS:
                self._reports.status(data)
            elif kind == Kind.LOG:
                self._reports.log(data)
            elif kind == Kind.PARAMETER:
                self._reports.parameter(data)

    def _after(self, delay: int, drift_ppm: int) -> int:
        """When the process will have counted this many microseconds."""
        time = self._clock + (-(delay * 10**6 // -(10**6 + drift_ppm)) if drift_ppm else delay)
        return time if time < LATEST_US else LATEST_US

    def _begin_task(self, kind: int, data: bytes) -> None:
        channel, power_dbm, _, length = _SIGNAL.unpack_from(data)
        signal = _SIGNAL.pack(channel, power_dbm, 0, length)
        if kind == Kind.SAMPLE:
            self._postponed = self._clock, Assess(channel)
            self._task = Kind.SAMPLE, self._clock + length, signal
            return
        at = max(self._clock, self._now + _TURNAROUND_US)
        power = min(max(power_dbm + self._boot.radio.tx_power_dbm, -100), 100)
        self._calls.add(Send(data[_SIGNAL.size + 1 :], channel, float(power), at))
        self._task = Kind.SENT, self._clock + length, signal


def _type_of(boot: Boot) -> str:
    return str(boot.mac.get("type") or "router").strip().lower()


def _whole_param(boot: Boot, name: str, default: int) -> int:
    return value if isinstance(value := boot.mac.get(name), int) else default


def _whole_dbm(dbm: float) -> int:
    return min(max(round(dbm), -127), 126)  # 127 means that there is no reading
