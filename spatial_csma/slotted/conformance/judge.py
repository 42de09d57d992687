"""Where a link's answers may differ from the reference's."""

from msgspec.structs import replace

from air_interface.joining import Up
from air_interface.slotted.messages import Plan
from node_agent.agent.responder import Program
from node_agent.slotted.link import Link
from spatial_csma.conformance.judge import Diversion, Leeway


def _excuse(expected: Up, got: Up) -> Up:
    """An agent may be older than sleep."""
    sleep = expected.sleep if isinstance(expected, Plan) else None
    if sleep and sleep.while_empty and isinstance(got, Plan):
        return replace(got, sleep=got.sleep or sleep)
    return got


def _divert_draws(program: Program, diversion: Diversion) -> None:
    if isinstance(program, Link):
        radio = program.radio
        for name in ("random", "shared_random"):
            vars(radio)[name] = diversion(getattr(radio, name), lambda: radio.slot)


LEEWAY = Leeway(_excuse, _divert_draws)
