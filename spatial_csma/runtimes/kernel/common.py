"""What the compiled parts share: their inputs, and the random streams."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar, cast

import numba
import numpy as np

from air_interface import streams

Array = np.ndarray[Any, Any]
Function = TypeVar("Function", bound=Callable[..., Any])

# In the order of POLICIES, FADINGS and WEIGHTS.
SPATIAL_CSMA, Q_CSMA, ALOHA, GREEDY = range(4)
RAYLEIGH, RICIAN, NO_FADING = range(3)
LOG, LOGLOG, LOG1P = range(3)
COUNTERS = INTENTS, DETECTS, JOINS, QUESTIONS, REPLIES, WAKES = range(6)
# The rows of `spent`, which holds each link's mini-slots. One in which it sends is not listened in.
LISTENING, SENDING = range(2)
_GAMMA, _MULTIPLIER_1, _MULTIPLIER_2 = map(
    np.uint64, (streams.GAMMA, streams.MULTIPLIER_1, streams.MULTIPLIER_2)
)


class Mac(NamedTuple):
    policy: int
    parallel: bool
    weight: int
    window: int
    access: Array
    cost: Array
    clear_success: Array
    starts: Array
    """Link i's neighbours, and its f for each, are at starts[i] to starts[i + 1]."""
    neighbours: Array
    factors: Array
    mirrors: Array
    """For each of those edges, where the same pair stands the other way round."""
    keys: Array
    shared_key: Array


class Air(NamedTuple):
    fading: int
    rician_k: float
    threshold: float
    noise: float
    buffer: int
    kept_queue: int
    own_gains: Array
    starts: Array
    transmitters: Array
    gains: Array
    keys: Array
    senders: Array
    """The node at each end of each link. Empty if none is shared."""
    hearers: Array
    turn_keys: Array


class Trace(NamedTuple):
    arrivals: Array
    sent: Array
    acked: Array
    updated: Array
    dropped: Array
    queue: Array
    delay: Array


def compiled(function: Function) -> Function:
    """Without reference counting, which would otherwise take most of the time. So no allocation."""
    return cast(Function, numba.njit(_nrt=False, error_model="numpy")(function))


@compiled
def step(state: Any, position: int) -> Any:
    z = state + _GAMMA * np.uint64(position + 1)
    z = (z ^ (z >> np.uint64(30))) * _MULTIPLIER_1
    z = (z ^ (z >> np.uint64(27))) * _MULTIPLIER_2
    return z ^ (z >> np.uint64(31))


@compiled
def unit(bits: Any) -> Any:
    return np.int64(bits >> np.uint64(11)) * 2.0**-53


@compiled
def draw(mac: Mac, link: int, slot: int, index: int) -> Any:
    return unit(step(step(mac.keys[link], slot), index))
