"""What an agent assumes about the channel."""

from air_interface.slotted.knowledge import Channel

_HOPELESS = 1e20  # keeps the power below from overflowing


def success_factor(channel: Channel, distance: float) -> float:
    """f(r): the chance that data gets through with one interferer at this distance."""
    ratio = channel.link_distance / distance
    x = min(float(ratio**channel.path_loss_exponent) * channel.sir_threshold, _HOPELESS)
    return 1 / (1 + float(x**channel.steepness))
