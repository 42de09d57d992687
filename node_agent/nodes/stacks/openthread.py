"""OpenThread's platform ot-rfsim, as a node.

The platform's radio is a state machine that has its own CCA, filter and ACKs. It reports a frame
only as the frame begins. So once it starts its RX-to-TX turnaround, and can hear nothing anyway, it
is run ahead to that moment.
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
from node_agent.nodes.stacks.rfsim_reports import PARAMETER, PARAMETERS, Reports, check_input
from node_agent.nodes.state import PendingCalls, TooManyCallsError

_TURNAROUND_US = 40
_SIGNAL = struct.Struct("<BbBQ")
"""A channel, a power in dBm, an error and a length of time."""
_RADIO_STATE = struct.Struct("<BxxBB")
"""The radio's channel, whether it draws power, and its step in the state machine."""
_ASLEEP = (0, 1)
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
        is_raw = boot.mac.get("raw_serial") is True
        self._reports = Reports(self._calls, _whole_param(boot, "log", 0), is_raw)
        self._parameters = {
            name: _whole_dbm(dbm)
            for key, name in _PARAMETERS_BY_KEY.items()
            if isinstance(dbm := boot.mac.get(key), int | float)
        }
        self._least_dbm: float | None = None
        self._drift_ppm = 0
        """How much faster than the node's clock the process counts, by the parameter clkdrift."""
        self._now = self._clock = 0
        self._alarm = self._radio_alarm = LATEST_US
        self._listening, self._in_turnaround = Listen(), False
        self._task: tuple[Kind, int, bytes] | None = None
        """The transmission or CCA in progress: the event that ends it, its time and its data."""
        self._incoming: Receiving | None = None

    def ready(self, seq: int) -> Booted:
        return Booted(seq, _TURNAROUND_US, wants_starts=True, own_addresses=True)

    def handle(self, request: Request) -> Response | None:
        if not isinstance(request, Event):
            return None
        if self._calls.failure:
            raise self._calls.failure
        self._now, listening = request.now, self._listening
        try:
            self._dispatch(request)
            self._catch_up(self._now)
            if self._reports.has_reset:
                self._calls.add(Restarted())
                self._set_up()
            if self._listening != listening:
                self._calls.add(self._listening)
            if (flash := self._process.flash()) != self._flash:
                self._flash = self._calls.flash = flash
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

    def _dispatch(self, event: Event) -> None:
        if type(event) is Start:
            self._clock = event.now
            self._read_events()
            self._set_up()
            for name in PARAMETERS:
                if name not in self._parameters:
                    self._send_parameter(Kind.GET_PARAMETER, name)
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
        self._send(Kind.UART, self._now, data)
        if data.startswith(b"ccathreshold "):
            self._send_parameter(Kind.GET_PARAMETER, "ccath")

    def _take_input(self, name: str, value: int) -> None:
        check_input(name, value)
        self._catch_up(self._now)
        if name == "log":
            self._reports.reported_level = value
            return
        self._parameters[name] = value
        if name == "clkdrift":
            self._drift_ppm = value
        elif name == "rxsens":
            self._least_dbm = value - _HEARD_BELOW_FLOOR_DB
        self._send_parameter(Kind.SET_PARAMETER, name, value)

    def _send_parameter(self, kind: Kind, name: str, value: int = 0) -> None:
        self._send(kind, self._now, PARAMETER.pack(PARAMETERS.index(name), value))

    def _set_up(self) -> None:
        self._reports.has_reset = False
        for name, value in self._parameters.items():
            self._send_parameter(Kind.SET_PARAMETER, name, value)
        for command in _COMMANDS_BY_TYPE[_type_of(self._boot)]:
            self._send(Kind.UART, self._clock, f"{command}\n".encode())

    def _begin_frame(self, frame: Receiving) -> None:
        """A frame is reported after its preamble, so the process may be past its first bit."""
        if not self._task:
            self._catch_up(frame.began - 1)
        if not self._task and self._clock < frame.ends:
            self._end_frame(None)
            start, self._incoming = max(frame.began, self._clock), frame
            signal = _SIGNAL.pack(frame.channel, _whole_dbm(frame.power_dbm), 0, frame.ends - start)
            self._send(Kind.FRAME_START, start, signal)

    def _end_frame(self, data: bytes | None) -> None:
        if (frame := self._incoming) is None:
            return
        end = min(frame.ends, self._now)
        self._catch_up(end)
        error, self._incoming = _BAD_CHECKSUM if data is None else 0, None
        length = frame.ends - frame.began
        signal = _SIGNAL.pack(frame.channel, _whole_dbm(frame.power_dbm), error, length)
        self._send(Kind.RECEIVED, end, signal + bytes([frame.channel]) + (data or bytes(5)))

    def _end_task(self, event: Sent | Assessed) -> None:
        assert self._task is not None
        kind, end, signal = self._task
        self._catch_up(end)
        self._task = None
        if isinstance(event, Assessed):
            signal = signal[:1] + struct.pack("bB", _whole_dbm(event.power_dbm), 0) + signal[3:]
        self._send(kind, end, signal)

    def _held_until(self) -> int:
        """The process must wait here: it gives up a task or a frame 1 us after that should end."""
        return min(
            self._task[1] if self._task else LATEST_US,
            self._incoming.ends if self._incoming else LATEST_US,
        )

    def _timer(self) -> int | None:
        due = min(self._alarm, self._radio_alarm)
        if due < self._held_until():
            return due
        # No event tells of a lost frame, so a timer just after its end does.
        return self._incoming.ends + 2 if self._incoming else None

    def _catch_up(self, time: int) -> None:
        while True:
            due = min(self._alarm, self._radio_alarm)
            if due >= LATEST_US or due > self._held_until():
                return
            if due > time and not (self._in_turnaround and self._radio_alarm < LATEST_US):
                return
            # After a freeze it goes on from the present.
            is_late = due < time - _LATE_US and self._held_until() == LATEST_US
            self._send(Kind.ALARM, time if is_late and not self._in_turnaround else due)

    def _send(self, kind: Kind, time: int, data: bytes = b"") -> None:
        delay = max(time - self._clock, 0)
        self._clock += delay
        if self._radio_alarm <= self._clock:
            self._radio_alarm = LATEST_US
        self._process.send(kind, delay, data)
        self._read_events()

    def _read_events(self) -> None:
        self._reports.latest_status = b""
        for kind, delay, data in self._process.until_asleep():
            if kind == Kind.ALARM:
                self._alarm = self._after(max(delay, 1), self._drift_ppm)
            elif kind == Kind.RADIO_STATE:
                channel, power, step = _RADIO_STATE.unpack_from(data)
                # Woken early, a fast radio would give up the CCA or the frame that it waits for.
                self._radio_alarm = self._after(delay or LATEST_US, min(self._drift_ppm, 0))
                self._in_turnaround = step in _ABOUT_TO_SEND
                unfiltered = Listen(channel, filter=False, ack=False, least_dbm=self._least_dbm)
                self._listening = Listen() if power in _ASLEEP else unfiltered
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
        return min(self._clock - delay * 10**6 // -(10**6 + drift_ppm), LATEST_US)

    def _begin_task(self, kind: int, data: bytes) -> None:
        channel, power_dbm, _, length = _SIGNAL.unpack_from(data)
        signal = _SIGNAL.pack(channel, power_dbm, 0, length)
        if kind == Kind.SAMPLE:
            self._calls.add(Assess(channel))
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
