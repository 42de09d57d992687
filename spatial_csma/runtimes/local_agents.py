"""The agents of all members, in this process."""

from collections.abc import Callable, Iterator

from air_interface.joining import Failure, Greeting
from channel_emulator.lockstep.core import Responses, Round
from node_agent.agent.references import is_c, is_firmware
from node_agent.agent.responder import Programs, Responder
from node_agent.boards.process import is_stall
from node_agent.catalogue import Catalogue
from spatial_csma.launch.host_limits import check_children
from spatial_csma.scenario.model import Scenario

# What the process of one member needs, if it runs a MAC in C or somebody else's stack.
_C_MEMBER_BYTES = 400_000
_FIRMWARE_BYTES, _FIRMWARE_FILES = 1_000_000, 5


class LocalAgents:
    def __init__(self, scenario: Scenario, programs: Programs | None = None) -> None:
        self._programs = programs or catalogue_of(scenario)
        self._files = scenario.policy_files
        self.responders = [Responder(self._programs) for _ in scenario.world.ids]

    def adopt(self, scenario: Scenario) -> None:
        """Give the scenario's new members agents, which may run its new files."""
        _check_room(scenario)
        if isinstance(self._programs, Catalogue):
            self._programs.extend(each for each in scenario.policy_files if each not in self._files)
        self._files, new = scenario.policy_files, scenario.world.ids[len(self.responders) :]
        self.responders += [Responder(self._programs) for _ in new]

    def deliver(self, requests: Round) -> Responses:
        responders, responses = self.responders, {}
        for member, request in requests.items():
            program = responders[member].program
            try:  # nothing is repeated here, so a request can skip the check for repeats
                if program is None or isinstance(request, Greeting):
                    response = responders[member].handle(request)
                else:
                    response = program.handle(request)
            except (Exception, SystemExit) as error:
                response = responders[member].failure(request, error)
            if response is not None:
                responses[member] = response
                if type(response) is Failure and is_stall(response):
                    break
        return responses

    def child_pids(self) -> Iterator[int]:
        """The process ids of those programs that run in a process of their own."""
        pids = (getattr(responder.program, "pid", None) for responder in self.responders)
        return filter(None, pids)

    def close(self) -> None:
        for responder in self.responders:
            responder.close()


def catalogue_of(scenario: Scenario, give_up: Callable[[], object] = lambda: False) -> Catalogue:
    _check_room(scenario)
    return Catalogue(scenario.policy_files, give_up)


def _check_room(scenario: Scenario) -> None:
    if any(map(is_firmware, scenario.policy_files)):
        check_children(scenario.world, _FIRMWARE_BYTES, _FIRMWARE_FILES)
    elif any(map(is_c, scenario.policy_files)):
        check_children(scenario.world, _C_MEMBER_BYTES)
