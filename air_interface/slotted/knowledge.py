"""What a link is told of its channel, its radio and its neighbours."""

from typing import Annotated

from air_interface.joining import Count, Part, about

BUSY_OVER_NOISE_DB = 3
"""The default busy level is at least this far above the noise."""


class Channel(Part, frozen=True):
    """The channel constants, as one link knows them."""

    link_distance: Annotated[float, about("R: from this link's transmitter to its receiver.")]
    path_loss_exponent: Annotated[float, about("Alpha: power falls as distance^-alpha.")]
    sir_threshold: Annotated[float, about("T, as a ratio, not in dB.")]
    close_in_radius: Annotated[float, about("The reach of control frames.")]
    steepness: Annotated[float, about("s in f(r). It is 1 for Rayleigh, and may be inf.")] = 1.0
    clear_success: Annotated[float, about("The chance of success against noise alone.")] = 1.0


class Transceiver(Part, frozen=True):
    """The radio's own constants. Without `[radio]`, 0 dBm is what arrives at distance 1."""

    tx_power_dbm: Annotated[float, about("The transmit power of both ends of this link.")] = 0.0
    noise_dbm: Annotated[float | None, about("Thermal noise, if there is any.")] = None
    busy_dbm: Annotated[
        float | None, about("`faded-control`, and only then: a mini-slot is busy from this power.")
    ] = None
    untold: Annotated[
        bool,
        about(
            "`no-knowledge`: `links` and all of `channel` but `sir_threshold` mean nothing, and "
            "there are no neighbours, no discovery and no `ask`."
        ),
    ] = False


class Neighbour(Part, frozen=True):
    """A link within the close-in radius."""

    link: Annotated[Count, about("The neighbour's number.")]
    distance: Annotated[float, about("r: from its transmitter to this link's receiver.")]
    neighbours: Annotated[tuple[Count, ...], about("Its own neighbours, ascending.")]
