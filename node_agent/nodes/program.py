"""A node in Python, from its boot to the next: one event in, its calls out, and no I/O."""

from air_interface.errors import InputError
from air_interface.joining import Request, Response
from air_interface.nodes.calls import Send
from air_interface.nodes.frames import destination_of
from air_interface.nodes.messages import (
    Assessed,
    Boot,
    Booted,
    Calls,
    Event,
    Generated,
    Input,
    Line,
    Received,
    Receiving,
    Sent,
    Serial,
    Start,
    Timer,
)
from air_interface.nodes.packets import addresses_in
from air_interface.wording import quoted
from node_agent.agent.user_lines import runs_user_code
from node_agent.nodes.node import Mac, Node, Plugin, Routing, settings_problem
from node_agent.nodes.packets import Packet
from node_agent.nodes.state import FRAME, RADIO, NodeState


class NodeProgram:
    @runs_user_code
    def __init__(self, boot: Boot, mac: type[Mac], routing: type[Routing]) -> None:
        self.greeting = boot
        self._state = NodeState()
        self.node = Node(boot, self._state)
        self.mac = mac(self.node, boot.mac)
        self.node.packets.mac_fits = self.mac.fits
        self.routing = self.node.packets.routing = routing(self.node, boot.routing)
        self._plugins: tuple[Plugin, ...] = self.routing, self.mac
        self._counts_tries = routing.on_try is not Routing.on_try
        for plugin in self._plugins:
            if problem := settings_problem(type(plugin), plugin.settings, strict=False):
                raise InputError(problem)
        if problem := mac.problem_on(boot.radio, boot.packet_bytes, self.mac.settings):
            raise InputError(problem)

    def ready(self, seq: int) -> Booted:
        return Booted(seq, wants_starts=type(self.mac).on_frame_start is not Mac.on_frame_start)

    @runs_user_code
    def handle(self, request: Request) -> Response | None:
        if not isinstance(request, Event):
            return None
        state = self._state
        if state.calls.failure:
            raise state.calls.failure
        state.now, tasks = request.now, state.tasks
        try:
            if type(request) is Sent or type(request) is Assessed:
                task, state.radio_task = state.radio_task, None
                if self._counts_tries and type(task) is Send and type(request) is Sent:
                    self._count_try(task, request)
                tasks.signal(RADIO, request)
            elif type(request) is Generated:
                self.node.packets.add(Packet(request.packet, *addresses_in(request.packet)))
            elif type(request) is Received:
                state.frame = request
                self.mac.on_frame(request)
                tasks.signal(FRAME, request)
            elif type(request) is Timer:
                tasks.expire(request.now)
            else:
                self._handle_rare(request)
            tasks.run()
        except Exception as error:
            return state.calls.fail_after_output(request, error)
        return Calls(request.seq, self.node.packets.held, tasks.timer, state.calls.take())

    def close(self) -> None:
        self._state.tasks.close()

    def _count_try(self, send: Send, sent: Sent) -> None:
        if sent.outcome in ("acked", "no-ack") and (to := destination_of(send.data)) is not None:
            self.routing.on_try(to, sent.outcome == "acked")

    def _handle_rare(self, event: Event) -> None:
        if type(event) is Receiving:
            self.mac.on_frame_start(event)
        elif type(event) is Input and not self.mac.on_input(event.name, event.value):
            raise InputError(f"this program has no input {quoted(event.name)}")
        elif type(event) is Serial:
            raise InputError("this MAC takes lines, and no raw serial bytes")
        for plugin in self._plugins:
            if type(event) is Line:
                plugin.on_line(event.line)
            elif type(event) is Start:
                plugin.setup()
                self.node.start(plugin.run())
