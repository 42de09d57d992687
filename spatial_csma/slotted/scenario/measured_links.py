"""The links of a measured site: those that a layout names, or else the strongest pairs."""

import numpy as np

from air_interface.errors import InputError
from air_interface.wording import counted, quoted, suggest
from channel_emulator.geometry import Layout, link_id
from channel_emulator.site.measurements import Measurements
from channel_emulator.slotted.site.measured import MAX_MEASURED_LINKS


def ratios_alone(path: str) -> InputError:
    return InputError(
        f"{path} holds delivery ratios and no levels; links are run on signal levels, which "
        "ratios do not give, so add a column of RSSI, gain or path loss; nodes can run it as it is"
    )


def pair_up(table: Measurements, notes: list[str]) -> Layout:
    sources, targets, levels = table.pair_means()
    order = np.argsort(-levels, kind="stable")
    free, ends = set(range(len(table.nodes))), []
    for source, target in zip(sources[order].tolist(), targets[order].tolist(), strict=True):
        if source in free and target in free:
            free -= {source, target}
            ends.append((table.nodes[source], table.nodes[target]))
    if not ends:
        raise InputError("channel.measurements has no level between any two nodes")
    notes.append(
        f"with no layout.file, the measured nodes were paired up, strongest first, into "
        f"{counted(len(ends), 'link')}{f', leaving {len(free)} out' if free else ''}; "
        "to choose, give a file with the columns tx and rx, such as the run's layout.csv"
    )
    return Layout(tuple(link_id(*pair) for pair in ends), None, ends=tuple(ends))


def check_links(layout: Layout, table: Measurements) -> None:
    if layout.ends is None:
        raise InputError(
            "with channel.measurements, the layout must name each link's two nodes in the columns "
            "tx and rx; or leave [layout] out, and the nodes are paired up"
        )
    if len(layout.ids) > MAX_MEASURED_LINKS:
        raise InputError(
            f"a measured site has at most {MAX_MEASURED_LINKS:,} links, not {len(layout.ids):,}"
        )
    for link, ends in zip(layout.ids, layout.ends, strict=True):
        for node in ends:
            if node not in table.numbers:
                raise InputError(
                    f"link {quoted(link)}: channel.measurements has no node {quoted(node)}; "
                    f"{suggest(node, table.nodes)}"
                )
