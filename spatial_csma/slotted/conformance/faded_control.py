"""The scenes for an agent that announces `faded-control`, in the order in which they come."""

import random
from collections.abc import Callable

from msgspec.structs import replace

from air_interface.slotted.control import MAX_FRAME_BYTES
from air_interface.slotted.messages import Welcome
from node_agent.slotted.scripted_air import Frame
from spatial_csma.conformance import spellings
from spatial_csma.slotted.conformance.real_air import USUAL_DBM
from spatial_csma.slotted.conformance.stage import Scene


def _faded(
    tx_power_dbm: float = 0.0, noise_dbm: float | None = None, busy_dbm: float = USUAL_DBM
) -> Callable[[Welcome], Welcome]:
    constants = {"tx_power_dbm": tx_power_dbm, "noise_dbm": noise_dbm, "busy_dbm": busy_dbm}
    return lambda welcome: replace(welcome, radio=replace(welcome.radio, **constants))


def _other_bytes(frame: Frame, draws: random.Random) -> Frame:
    """Mostly as many as the policy expects, so that it reads them."""
    length = draws.choice((*[len(frame.data)] * 5, 0, len(frame.data) + 1, MAX_FRAME_BYTES))
    data = bytes(draws.choice((0, 255, draws.randrange(256))) for _ in range(length))
    return frame._replace(data=data[:MAX_FRAME_BYTES])


def _either_end(frame: Frame, draws: random.Random) -> Frame:
    return frame._replace(end=draws.choice(("transmitter", "receiver")))


def any_frame(frame: Frame, draws: random.Random) -> Frame:
    return _either_end(_other_bytes(frame, draws), draws)


def _in_whole_db(frame: Frame, draws: random.Random) -> Frame:
    return any_frame(frame, draws)._replace(power_dbm=float(round(frame.power_dbm or 0)))


FADED_CONTROL_SCENES = (
    Scene("powers on frames, collisions and ACKs", welcome=_faded()),
    Scene("frames from links that are no neighbours", welcome=_faded(), strangers=True),
    Scene("payloads of any bytes", welcome=_faded(), frame=_other_bytes),
    Scene("frames from either end", welcome=_faded(), frame=any_frame),
    Scene("other constants of the radio", welcome=_faded(-17.5, -101.5, -88.5), frame=any_frame),
    Scene("a queue that often runs empty", welcome=_faded(), light_traffic=True),
    Scene(
        "powers sent as integers",
        welcome=_faded(3.0, -90.0),
        frame=_in_whole_db,
        spelling=spellings.whole_floats_as_integers,
    ),
    Scene(
        "the radio's defaults written out",
        welcome=_faded(),
        frame=any_frame,
        spelling=spellings.with_defaults,
    ),
)
