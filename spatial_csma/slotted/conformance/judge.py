"""Where a link's answers may differ from the reference's."""

from node_agent.agent.responder import Program
from node_agent.slotted.link import Link
from spatial_csma.conformance.judge import Diversion, Leeway


def _divert_draws(program: Program, diversion: Diversion) -> None:
    if isinstance(program, Link):
        radio = program.radio
        for name in ("random", "shared_random"):
            vars(radio)[name] = diversion(getattr(radio, name), lambda: radio.slot)


LEEWAY = Leeway(divert_draws=_divert_draws)
