"""Where a file's delivery ratios contradict the slotted air, which goes by levels alone."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from air_interface.wording import counted, quoted
from channel_emulator.fading import fading_of
from channel_emulator.geometry import Floats, Layout
from channel_emulator.site.measurements import ANY_CHANNEL, Measurements, group_means
from channel_emulator.slotted.settings import ChannelSettings
from channel_emulator.slotted.site.measured import MeasuredSite

_TOLERANCE = 0.25
_NEXT_TO_NONE = 0.02
_MOST_LINKS_NAMED = 5


def doubts(
    table: Measurements, layout: Layout, site: MeasuredSite, channel: ChannelSettings, path: str
) -> Iterator[str]:
    measured, heard = _measured(table, layout)
    if np.isnan(measured).all():
        return
    with np.errstate(divide="ignore"):
        needed = [channel.sir_threshold * site.budget.noise / own for own in site.own_steps()]
    fading = fading_of(channel)
    emulated = np.array([fading.exceeds(levels).mean() for levels in needed])
    dead = (measured == 0) & (emulated > _NEXT_TO_NONE)
    for links, claim, remedy in (
        (dead & heard, "as dead", "choose other links"),
        (dead & ~heard, "as unheard, so the way back gave the level", "choose other links"),
        (
            ~dead & (abs(emulated - measured) > _TOLERANCE),
            "with another delivery ratio than the run will have",
            "check channel.sir_threshold_db, channel.fading and the radio's power and noise",
        ),
    ):
        if not links.any():
            continue
        worst = sorted(np.flatnonzero(links), key=lambda k: -abs(emulated[k] - measured[k]))
        named = [
            f"{quoted(layout.ids[link])} delivered {measured[link]:.0%} there, and alone on this "
            f"air delivers {emulated[link]:.0%}"
            for link in worst[:_MOST_LINKS_NAMED]
        ]
        yield (
            f"{path} measured {counted(len(worst), 'link')} {claim}: {'; '.join(named)}"
            f"{'; ...' if len(worst) > len(named) else ''}. Links go by levels alone, so {remedy}"
        )


def _measured(table: Measurements, layout: Layout) -> tuple[Floats, NDArray[np.bool_]]:
    """Each link's delivery ratio, or NaN; and whether its own direction has a level."""
    assert layout.ends is not None
    senders, hearers = np.array([[table.numbers[node] for node in ends] for ends in layout.ends]).T
    keys = senders * len(table.nodes) + hearers
    channels = np.full(len(keys), ANY_CHANNEL) if layout.channels is None else layout.channels
    ratios, heard = np.full(len(keys), np.nan), np.zeros(len(keys), bool)
    chosen = np.isin(table.pairs, keys)
    for channel in np.unique(channels):
        counts = table.rows_on(channel)
        rows = np.flatnonzero(counts & chosen)
        pairs, groups = np.unique(table.pairs[rows], return_inverse=True)
        on_it = channels == channel
        listed = on_it & np.isin(keys, pairs)
        at = pairs.searchsorted(keys[listed])
        heard[listed] = ~np.isnan(group_means(groups, table.levels[rows]))[at]
        if (shares := table.only(rows).shares_delivered) is not None:
            ratios[listed] = group_means(groups, shares)[at]
            # Such a survey lists all who heard a sender.
            ratios[on_it & ~listed & np.isin(senders, table.sources[counts])] = 0
        ratios[listed & ~heard & np.isnan(ratios)] = 0
    return ratios, heard
