"""What an agent assumes about the channel."""

from air_interface.messages import Channel


def success_factor(channel: Channel, distance: float) -> float:
    """f(r): the chance that data gets through with one interferer at this distance."""
    ratio = channel.link_distance / distance
    return 1 / (1 + float(ratio**channel.path_loss_exponent) * channel.sir_threshold)
